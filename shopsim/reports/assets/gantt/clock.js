export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

/** @param {number} value */
export const rounded = (value) => String(Math.round(value * 1000) / 1000);

/**
 * A shop's times in words, as its reports have them. Without dates they are plain numbers.
 * Dates are the plant's wall clock, held as UTC so that the browser's zone never shifts them.
 */
export class Clock {
  /** @param {{start: number, unit: number} | null} clock */
  constructor(clock) {
    this.dated = clock !== null;
    this.start = clock?.start ?? 0;
    this.unit = clock?.unit ?? 1;
  }

  /** @param {number} time */
  dateOf(time) {
    return new Date(Math.round((this.start + time * this.unit) / 1000) * 1000);
  }

  /** @param {number} milliseconds */
  timeOf(milliseconds) {
    return (milliseconds - this.start) / this.unit;
  }

  /**
   * The midnight at or before a time, or so many days after that.
   * @param {number} time
   */
  midnight(time, days = 0) {
    return this.timeOf((Math.floor(this.dateOf(time).getTime() / DAY) + days) * DAY);
  }

  /**
   * "Mon 2 Mar"
   * @param {number} time
   */
  day(time) {
    const date = this.dateOf(time);
    const year = date.getUTCFullYear();
    const day = `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
    return year === new Date(this.start).getUTCFullYear() ? day : `${day} ${year}`;
  }

  /**
   * "Mar 2027"
   * @param {number} time
   */
  month(time) {
    const date = this.dateOf(time);
    return `${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
  }

  /**
   * "06:30"
   * @param {number} time
   */
  hour(time) {
    return this.dated ? this.dateOf(time).toISOString().slice(11, 16) : rounded(time);
  }

  /**
   * "Mon 2 Mar 06:30"
   * @param {number} time
   */
  moment(time) {
    return this.dated ? `${this.day(time)} ${this.hour(time)}` : rounded(time);
  }

  /**
   * An order that is due at midnight is due on the day that ends then.
   * @param {number} time
   */
  due(time) {
    const atMidnight = this.dated && this.dateOf(time).getTime() % DAY === 0;
    return atMidnight ? this.day(time - MINUTE / this.unit) : this.moment(time);
  }

  /**
   * "Mon 2 Mar 06:30 – 09:00"
   * @param {number} start
   * @param {number} end
   */
  span(start, end) {
    const sameDay = this.dated && this.day(start) === this.day(end);
    return `${this.moment(start)} – ${sameDay ? this.hour(end) : this.moment(end)}`;
  }

  /**
   * "3 days 4 h", or "2 h 10 min".
   * @param {number} time
   */
  length(time) {
    if (!this.dated) return rounded(time);
    const milliseconds = time * this.unit;
    if (milliseconds < MINUTE) return `${Math.round(milliseconds / 1000)} s`;
    if (milliseconds < DAY) return this.work(time);
    const hours = Math.round(milliseconds / HOUR);
    const days = Math.floor(hours / 24);
    return `${days} day${days === 1 ? "" : "s"}${hours % 24 ? ` ${hours % 24} h` : ""}`;
  }

  /**
   * An amount of work is told in hours: a working day does not have 24 of them.
   * @param {number} time
   */
  work(time) {
    if (!this.dated) return rounded(time);
    const minutes = Math.floor((time * this.unit + 500) / MINUTE);
    const hours = minutes >= 60 ? `${Math.floor(minutes / 60)} h ` : "";
    return (hours + (minutes % 60 || !hours ? `${minutes % 60} min` : "")).trim();
  }

  /**
   * A time as a form's field holds it, and as shopsim reads it: "2027-03-02T06:30".
   * @param {number} time
   */
  written(time) {
    if (!this.dated) return String(Math.round(time * 1e6) / 1e6);
    return this.dateOf(time).toISOString().slice(0, 19).replace(/:00$/, "");
  }
}
