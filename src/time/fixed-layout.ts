import { daysFromCivil, isRealDate } from './calendar.js';
import { millisPerDay } from './instant.js';
import { ZERO } from './time-scanner.js';

/**
 * A spelling in which every digit has its own place, such as `yyyy-MM-dd HH:mm:ss`. Most event times have one, and
 * reading by place is several times faster than scanning. Whatever it declines goes to the general parser.
 */
export class FixedLayout {
  readonly length: number;
  // Where each field begins. Those of the time of day are -1 if they are left out.
  private readonly yearAt: number;
  private readonly monthAt: number;
  private readonly dayAt: number;
  private readonly hourAt: number;
  private readonly minuteAt: number;
  private readonly secondAt: number;
  private readonly separatorPlaces: Uint8Array;
  private readonly separators: Uint8Array;
  // Records come in runs of one day.
  private lastDate = -1;
  private lastMidnight = NaN;

  /** `picture` is ASCII, with one character for each byte. It has yyyy, MM and dd, and may have HH, mm and ss. */
  constructor(picture: string) {
    this.length = picture.length;
    this.yearAt = picture.indexOf('yyyy');
    this.monthAt = picture.indexOf('MM');
    this.dayAt = picture.indexOf('dd');
    this.hourAt = picture.indexOf('HH');
    this.minuteAt = picture.indexOf('mm');
    this.secondAt = picture.indexOf('ss');
    this.separatorPlaces = Uint8Array.from(picture.matchAll(/[^yMdHms]/g), (match) => match.index);
    this.separators = this.separatorPlaces.map((place) => picture.charCodeAt(place));
  }

  /** The wall clock in the `length` bytes from `start`, or NaN. */
  read(bytes: Uint8Array, start: number): number {
    const { separators, separatorPlaces } = this;
    for (let i = 0; i < separators.length; i++) if (bytes[start + separatorPlaces[i]] !== separators[i]) return NaN;
    const century = twoDigits(bytes, start + this.yearAt);
    const yearOfCentury = twoDigits(bytes, start + this.yearAt + 2);
    const month = twoDigits(bytes, start + this.monthAt);
    const day = twoDigits(bytes, start + this.dayAt);
    const hour = this.hourAt < 0 ? 0 : twoDigits(bytes, start + this.hourAt);
    const minute = this.minuteAt < 0 ? 0 : twoDigits(bytes, start + this.minuteAt);
    const second = this.secondAt < 0 ? 0 : twoDigits(bytes, start + this.secondAt);
    if (century > 99 || yearOfCentury > 99 || hour > 23 || minute > 59 || second > 59) return NaN;
    const date = (century << 24) | (yearOfCentury << 16) | (month << 8) | day;
    if (date !== this.lastDate) this.remember(date, century * 100 + yearOfCentury, month, day);
    return this.lastMidnight + ((hour * 60 + minute) * 60 + second) * 1000;
  }

  private remember(date: number, year: number, month: number, day: number): void {
    this.lastDate = date;
    this.lastMidnight = isRealDate(year, month, day) ? daysFromCivil(year, month, day) * millisPerDay : NaN;
  }
}

/** 100, which no field can be, if either byte is not a digit. */
function twoDigits(bytes: Uint8Array, at: number): number {
  const tens = bytes[at] - ZERO;
  const ones = bytes[at + 1] - ZERO;
  return tens >>> 0 > 9 || ones >>> 0 > 9 ? 100 : tens * 10 + ones;
}
