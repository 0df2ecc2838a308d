// Each entry is a row of docs/expression-differences.md or docs/temporal-functions.md.
// A test names the circumstance in which Flink goes wrong as
// narrowly as it can, so that a fault of Daymark's in the same function still comes out as unexplained.

const roundingOf = (text) => /^(FLOOR|CEIL)\(.* TO (\w+)\)$/.exec(text)?.slice(1) ?? [];

/** A wall clock's text as milliseconds. */
const millisOf = (text) => Date.parse(`${text.replace(' ', 'T').slice(0, 23)}Z`);

function offsetAt(zone, instant) {
  const format = new Intl.DateTimeFormat('sv', { timeZone: zone, dateStyle: 'short', timeStyle: 'medium' });
  return millisOf(format.format(instant)) - Math.floor(instant / 1000) * 1000;
}

/** The offsets that a wall clock may have: one, or near a change of the clocks two. */
function offsetsNear(zone, text) {
  const estimate = millisOf(text) - offsetAt(zone, millisOf(text));
  return [-1, 1].map((hours) => offsetAt(zone, estimate + hours * 3_600_000));
}

export const knownDifferences = [
  {
    name: 'Flink wraps an overflow round, or makes it NULL',
    applies: ({ ours, theirs }) => ours.error?.startsWith('overflow') && 'value' in theirs,
  },
  {
    name: 'Flink rounds an instant with the wrong offset',
    applies({ zone, text, parts, ours, theirs }) {
      const instant = parts.find((part) => part.name === 'ltz');
      if (roundingOf(text).length === 0 || !instant?.value || !ours.value || !theirs.value) return false;
      const error = millisOf(theirs.value) - millisOf(ours.value);
      const changes = offsetsNear(zone, ours.value).flatMap((after) =>
        offsetsNear(zone, instant.value).map((before) => after - before),
      );
      return error !== 0 && changes.includes(error);
    },
  },
  {
    name: "Flink's CEIL goes back during a unit's first day",
    applies({ text, parts, theirs }) {
      const [name, unit] = roundingOf(text);
      const isLongUnit = ['WEEK', 'MONTH', 'QUARTER', 'YEAR'].includes(unit);
      return name === 'CEIL' && isLongUnit && theirs.value?.startsWith(`${parts[1].value?.slice(0, 10)} 00:00:00`);
    },
  },
  {
    name: "Flink's CEIL moves a DATE that starts a unit",
    applies: ({ text, parts, ours }) =>
      roundingOf(text)[0] === 'CEIL' && ours.type === 'DATE' && ours.value === parts[1].value,
  },
  {
    name: "Flink shifts an instant's epoch by the zone's offset",
    applies: ({ zone, text, parts, ours, theirs }) =>
      text.startsWith('EXTRACT(EPOCH') &&
      parts[1].name === 'ltz' &&
      (theirs.value - ours.value) * 1000 === offsetAt(zone, ours.value * 1000),
  },
  {
    name: 'Flink misreads a timestamp before 1970',
    applies: ({ text, parts }) =>
      /^(EXTRACT|FLOOR|CEIL|CAST|YEAR|QUARTER|MONTH|WEEK|DAYOF\w+|HOUR|MINUTE|SECOND)\(/.test(text) &&
      parts.some(({ type, value }) => type?.startsWith('TIMESTAMP') && value !== null && value < '1970'),
  },
  {
    name: "Flink's LPAD counts UTF-16 units",
    applies: ({ text, parts }) => text.startsWith('LPAD(') && /[\u{10000}-\u{10ffff}]/u.test(parts[0].value),
  },
  {
    name: 'Flink refuses the finest fields of a TIME',
    applies: ({ theirs }) => /unit (MICRO|NANO)SECOND can not be applied to TIME\(/.test(theirs.error),
  },
  {
    name: 'Flink ignores what follows the digits of a DECIMAL literal',
    applies: ({ text, ours }) => /^TRY_CAST\('\d+x' AS DECIMAL/.test(text) && ours.value === null,
  },
  {
    name: "Flink's TO_TIMESTAMP_LTZ takes no short zone id",
    applies: ({ text, theirs }) => /^TO_TIMESTAMP_LTZ\(.*'PST'\)$/.test(text) && theirs.value === null,
  },
];
