// From 1982 to 2261 a time is no placeholder, and no date's digits that were taken for an epoch. So the hot path makes
// two comparisons, and only a time outside these years is looked at more closely.
const firstUsualMillis = 4e11;
const endOfUsualMillis = 9.2e12;

/** False for NaN. */
export function isUsualTime(millis: number): boolean {
  return millis >= firstUsualMillis && millis < endOfUsualMillis;
}
