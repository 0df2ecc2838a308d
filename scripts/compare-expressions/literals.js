/** Zones, each with instants at which its offset changes, or else a local year ends. */
export const zones = {
  UTC: ['2024-03-01T00:00Z', '2021-01-01T00:00Z'],
  'America/Los_Angeles': ['2021-03-14T10:00Z', '2021-11-07T09:00Z'],
  'Europe/Berlin': ['2024-03-31T01:00Z', '2024-10-27T01:00Z'],
  'Asia/Shanghai': ['1988-04-16T18:00Z', '2023-12-31T16:00Z'],
  'Asia/Kathmandu': ['1985-12-31T18:30Z', '2023-12-31T18:15Z'],
  'Australia/Lord_Howe': ['2024-04-06T15:00Z', '2024-10-05T15:30Z'],
  'America/Santiago': ['2024-04-07T03:00Z', '2024-09-08T04:00Z'],
  'Pacific/Apia': ['2011-12-30T10:00Z', '2012-03-31T14:00Z'],
};

const hour = 3_600_000;
const quoted = (text) => `'${text.replaceAll("'", "''")}'`;
const words = (text) => text.split(' ');
const texts = (...choices) => choices.map(quoted);

/** Mostly near one of the zone's changes, and now and then any time from 1960 to 2036. */
function epochMillis(random, zone, spread) {
  if (random.chance(0.7)) return Date.parse(random.pick(zones[zone])) + random.integer(-spread, spread);
  return random.integer(Date.UTC(random.chance(0.2) ? 1960 : 1971), Date.UTC(2036));
}

function wallClock(random, zone, precision = 0) {
  const format = new Intl.DateTimeFormat('sv', { timeZone: zone, dateStyle: 'short', timeStyle: 'medium' });
  const near = Date.parse(`${format.format(epochMillis(random, zone, 0)).replace(' ', 'T')}Z`);
  const text = new Date(near + random.integer(-2 * hour, 2 * hour)).toISOString().slice(0, 19).replace('T', ' ');
  return precision === 0 ? text : `${text}.${random.digits(precision)}`;
}

function decimal(random) {
  const digits = `${random.integer(0, 10 ** random.integer(0, 6))}.${random.digits(random.integer(1, 5))}`;
  return random.pick(['', '', '-']) + digits;
}

/** The types of which an expression can be made, each with a maker of its literals and its SQL name. */
export const types = {
  bool: { sql: 'BOOLEAN', literal: (random) => random.pick(['TRUE', 'FALSE']) },
  int: { sql: 'INT', literal: (random) => String(random.integer(-99, 99) * random.pick([1, 1, 37, 1009])) },
  long: {
    sql: 'BIGINT',
    literal: (random) => `${random.pick(['', '-'])}${random.integer(3, 8)}${random.digits(random.integer(9, 16))}`,
  },
  dec: {
    sql: 'DECIMAL(12, 3)',
    literal: (random) =>
      random.chance(0.85) ? decimal(random) : `CAST(${decimal(random)} AS DECIMAL(38, ${random.pick([2, 18])}))`,
  },
  dbl: { sql: 'DOUBLE', literal: (random) => `${decimal(random)}E${random.integer(-6, 4)}` },
  str: {
    sql: 'STRING',
    literal: (random) =>
      random.pick(
        texts(
          '',
          'a',
          'b',
          'abcab',
          ' a b ',
          'Hello, World',
          'a,b,,c',
          'straße',
          '时区😀x',
          'id=42;n=7',
          "it's",
          '50%_',
          'A1b22',
        ),
      ),
  },
  date: { sql: 'DATE', literal: (random, zone) => `DATE '${wallClock(random, zone).slice(0, 10)}'` },
  time: { sql: 'TIME', literal: (random, zone) => `TIME '${wallClock(random, zone).slice(11)}'` },
  ntz: {
    sql: 'TIMESTAMP(3)',
    literal: (random, zone) => `TIMESTAMP '${wallClock(random, zone, random.pick([0, 3, 3, 3, 6, 9]))}'`,
  },
  ltz: {
    sql: 'TIMESTAMP_LTZ(3)',
    literal: (random, zone) => `TO_TIMESTAMP_LTZ(${epochMillis(random, zone, random.pick([2, 30]) * hour)}, 3)`,
  },
  timeText: { sql: 'STRING', literal: (random, zone) => quoted(wallClock(random, zone)) },
  ints: {
    sql: 'ARRAY<INT>',
    literal: (random) =>
      `ARRAY[${Array.from({ length: random.integer(1, 4) }, () => random.pick([1, 2, 3, 4, 'CAST(NULL AS INT)'])).join(', ')}]`,
  },
};

const oneOf = (choices) => (random) => random.pick(choices);

/** Arguments that are always written out. */
export const constants = {
  small: (random) => String(random.integer(-3, 7)),
  positive: (random) => String(random.integer(1, 5)),
  count: (random) => String(random.integer(-40, 40)),
  seconds: (random, zone) => String(Math.floor(epochMillis(random, zone, 2 * hour) / 1000)),
  fineText: (random, zone) => quoted(wallClock(random, zone, random.pick([1, 3, 6]))),
  numberText: (random) =>
    quoted(random.pick([decimal(random), ` ${random.integer(-999, 999)} `, '1e3', '12x', '', '+7', '1.'])),
  zone: oneOf(texts(...Object.keys(zones), 'GMT+08:00', 'GMT-03:30', 'PST')),
  comparison: oneOf(words('= <> < <= > >=')),
  sign: oneOf(['+', '-']),
  operator: oneOf(words('+ - * /')),
  precision: oneOf(words('0 1 3 6 9')),
  decimalType: oneOf(['DECIMAL(12, 2)', 'DECIMAL(20, 0)', 'DECIMAL(38, 10)']),
  rounding: oneOf(['FLOOR', 'CEIL']),
  dayUnit: oneOf(words('YEAR QUARTER MONTH WEEK DAY')),
  clockUnit: oneOf(words('HOUR MINUTE SECOND')),
  unit: oneOf(words('YEAR QUARTER MONTH WEEK DAY HOUR MINUTE SECOND')),
  dayField: oneOf(words('MILLENNIUM CENTURY DECADE YEAR ISOYEAR QUARTER MONTH WEEK DAY DOY DOW ISODOW EPOCH')),
  clockField: oneOf(words('HOUR MINUTE SECOND MILLISECOND MICROSECOND NANOSECOND')),
  dayFunction: oneOf(words('YEAR QUARTER MONTH WEEK DAYOFYEAR DAYOFMONTH DAYOFWEEK')),
  months: (random) =>
    random.pick([
      `INTERVAL '${random.integer(-30, 30)}' MONTH`,
      `INTERVAL '${random.integer(0, 9)}-${random.integer(0, 11)}' YEAR TO MONTH`,
    ]),
  span: (random) =>
    random.pick([
      `INTERVAL '${random.integer(-99, 99)}' ${random.pick(words('DAY HOUR MINUTE SECOND'))}`,
      `INTERVAL '${random.integer(0, 40)} ${random.integer(10, 23)}:${random.integer(10, 59)}:07.${random.digits(3)}' DAY TO SECOND`,
      `INTERVAL '${random.integer(0, 30)}:${random.integer(10, 59)}' HOUR TO MINUTE`,
    ]),
  format: oneOf(
    texts(
      'yyyy-MM-dd HH:mm:ss',
      'yyyyMMdd',
      'dd/MM/yy hh:mm a',
      'EEE, d MMM yyyy',
      'EEEE MMMM D',
      "yyyy-MM-dd'T'HH:mm:ss.SSS",
      'YYYY-ww',
      'H k K h m s',
      'G yyyy M',
    ),
  ),
  like: oneOf(texts('%', 'a%', '%b', '%a%b%', '_', 'a_c%', '%_,%', '__😀_', '', '50%')),
  regex: oneOf(
    texts(
      '(a|b)+',
      '(\\d+)',
      '^(\\w)',
      '(\\s*)$',
      '(?i)(H)ello',
      '([^a-c])',
      '(\\p{L})\\p{L}',
      '(b*)',
      '([a-z&&[^b]]+)',
      '(?<=a)(.)',
      '(\\Q%\\E)',
      '(\\w++)b',
      '((?:\\w+,?)+)$',
    ),
  ),
  json: oneOf(
    texts(
      '{"a":1.50,"b":[1,{"c":"x\\n"}],"d":null}',
      '[true, 9007199254740993, "é"]',
      '{"a":{"z":1, "b":"y"}}',
      '{"a":',
      '"s"',
    ),
  ),
  path: oneOf(
    texts('$', '$.a', '$.a.b', '$.b[1].c', '$[1]', 'lax $.d', 'strict $.b', 'lax $.b[5]', "$['a']", '$.b[*]'),
  ),
  mathFunction: oneOf(words('SQRT EXP LN LOG10 LOG2 SIN COS TAN ATAN TANH DEGREES RADIANS')),
};
