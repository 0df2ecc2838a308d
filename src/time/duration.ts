/** A length of time. Weeks start on Monday and months follow the calendar, so neither is folded into milliseconds. */
export interface Duration {
  readonly unit: 'millis' | 'weeks' | 'months';
  readonly count: number;
}
