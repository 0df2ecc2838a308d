import { constants, types, zones } from './literals.js';
import { Random } from './random.js';

/** How each type can be made. `{name}` is an expression of a type, or a constant; `{a|b}` is one of several. */
const temporalForms = {
  ltz: [
    '{ltz} {sign} {span|months}',
    '{rounding}({ltz} TO {unit})',
    'TIMESTAMPADD({unit}, {count}, {ltz})',
    'CAST({ntz|ltz|date|timeText|fineText} AS TIMESTAMP_LTZ({precision}))',
    'TO_TIMESTAMP_LTZ({seconds}, 0)',
    'TO_TIMESTAMP_LTZ({timeText})',
    "TO_TIMESTAMP_LTZ({timeText}, 'yyyy-MM-dd HH:mm:ss', {zone})",
    'CASE WHEN {bool} THEN {ltz} ELSE {ltz} END',
  ],
  ntz: [
    '{ntz} {sign} {span|months}',
    '{ntz} + {span} * {small}',
    '{rounding}({ntz} TO {unit})',
    'TIMESTAMPADD({unit}, {count}, {ntz})',
    'TIMESTAMPADD({clockUnit}, {count}, {date})',
    'CAST({ltz|ntz|date|timeText|fineText} AS TIMESTAMP({precision}))',
    'TO_TIMESTAMP({timeText|fineText})',
    "TO_TIMESTAMP({timeText}, 'yyyy-MM-dd HH:mm:ss')",
    'COALESCE({ntz}, {ntz})',
  ],
  date: [
    '{date} {sign} {span|months}',
    '{rounding}({date} TO {dayUnit})',
    'TIMESTAMPADD({dayUnit}, {count}, {date})',
    'CAST({ltz|ntz|timeText} AS DATE)',
    'TO_DATE({timeText})',
    'GREATEST({date}, {date})',
  ],
  time: [
    '{time} {sign} {span}',
    '{rounding}({time} TO {clockUnit})',
    'TIMESTAMPADD({clockUnit}, {count}, {time})',
    'CAST({ltz|ntz} AS TIME)',
  ],
  timeText: [
    'FROM_UNIXTIME({seconds})',
    'CONVERT_TZ({timeText}, {zone}, {zone})',
    "DATE_FORMAT({ltz|ntz}, 'yyyy-MM-dd HH:mm:ss')",
  ],
  str: [
    'DATE_FORMAT({ltz|ntz|timeText}, {format})',
    'FROM_UNIXTIME({seconds}, {format})',
    'CAST({ltz|ntz|date|time|span|months} AS STRING)',
  ],
  long: [
    'EXTRACT({dayField} FROM {ltz|ntz|date})',
    'EXTRACT({clockField} FROM {ltz|ntz|time})',
    'EXTRACT({clockUnit} FROM {span})',
    '{dayFunction}({ltz|ntz|date})',
    '{clockUnit}({ltz|ntz|time})',
    'UNIX_TIMESTAMP({timeText})',
  ],
  int: ['TIMESTAMPDIFF({unit}, {ntz|date}, {ntz|date})', 'TIMESTAMPDIFF({unit}, {ltz}, {ltz})'],
  bool: [
    '{ltz|ntz} {comparison} {ltz|ntz}',
    '{date} {comparison} {date}',
    '{time} {comparison} {time}',
    '{ntz|ltz} {comparison} {timeText}',
    '{ltz} BETWEEN {ltz} AND {ltz}',
    '({ntz}, {ntz|span}) OVERLAPS ({ntz}, {ntz|span})',
    '({date}, {date|months}) OVERLAPS ({date}, {date})',
  ],
};

const otherForms = {
  bool: [
    '{int|long|dec|dbl} {comparison} {int|long|dec|dbl}',
    '{str} {comparison} {str}',
    '{bool} AND {bool}',
    '{bool} OR NOT {bool}',
    '{bool} IS NOT TRUE',
    '{int|dec} IS DISTINCT FROM {int|dec}',
    '{int} NOT IN ({int}, {small}, {dec})',
    '{dec} BETWEEN {int} AND {long|dec}',
    '{str} LIKE {like}',
    'REGEXP({str}, {regex})',
    'JSON_EXISTS({json}, {path})',
    'ARRAY_CONTAINS({ints}, {positive})',
  ],
  int: [
    '{int} {operator} {int}',
    'MOD({int|long}, {int})',
    'ABS({int})',
    'ROUND({int}, {small})',
    'CAST({dec|dbl|bool} AS INT)',
    'TRY_CAST({numberText} AS INT)',
    'NULLIF({int}, {int})',
    'CHAR_LENGTH({str})',
    'POSITION({str} IN {str})',
    'INSTR({str}, {str})',
    'REGEXP_COUNT({str}, {regex})',
    'CARDINALITY({ints})',
    'ARRAY_MAX({ints})',
    '{ints}[{positive}]',
  ],
  long: ['{long} {operator} {int|long}', '{long} % {long}', 'CAST({dec|dbl} AS BIGINT)', 'LEAST({long}, {int})'],
  dec: [
    '{dec} {operator} {dec|int|long}',
    '{int|long} {operator} {dec}',
    '{dec} % {dec|int}',
    'ROUND({dec}, {small})',
    'TRUNCATE({dec}, {small})',
    '{rounding}({dec})',
    '-{dec}',
    'CAST({dec|dbl|long} AS {decimalType})',
    'TRY_CAST({numberText} AS {decimalType})',
    'IF({bool}, {dec}, {dec|int})',
    'COALESCE({dec}, {dec|long})',
  ],
  dbl: [
    '{dbl} {operator} {dbl|dec|int|long}',
    'ROUND({dbl}, {small})',
    '{rounding}({dbl})',
    '{mathFunction}({dbl|dec|int})',
    'POWER({dbl|int}, {small})',
    'CAST({dec|long} AS DOUBLE)',
    'CAST({dec|dbl} AS FLOAT)',
    'TRY_CAST({numberText} AS DOUBLE)',
  ],
  str: [
    '{str} || {str}',
    'CONCAT_WS({str}, {str}, {str})',
    'UPPER({str})',
    'INITCAP({str})',
    'SUBSTRING({str}, {small}, {positive})',
    'RIGHT({str}, {small})',
    "LPAD({str}, {positive}, 'xy')",
    "TRIM(BOTH 'a ' FROM {str})",
    'REPLACE({str}, {str}, {str})',
    'REVERSE({str})',
    'OVERLAY({str} PLACING {str} FROM {positive} FOR {positive})',
    "SPLIT_INDEX({str}, ',', {small})",
    'TRANSLATE({str}, {str}, {str})',
    'URL_ENCODE({str})',
    'TO_BASE64({str})',
    'MD5({str})',
    'HEX({str|long})',
    'REGEXP_EXTRACT({str}, {regex}, 1)',
    "REGEXP_REPLACE({str}, {regex}, '<$1>')",
    'JSON_VALUE({json}, {path})',
    "JSON_VALUE({json}, {path} DEFAULT 'empty' ON EMPTY DEFAULT 'error' ON ERROR)",
    'JSON_QUERY({json}, {path})',
    "JSON_OBJECT('k' VALUE {str|int|dbl|bool|ints|ntz|ltz})",
    'CAST({bool|dec|dbl|ints} AS STRING)',
    'CASE {int} WHEN {int} THEN {str} ELSE {str} END',
  ],
  ints: [
    'ARRAY_DISTINCT({ints})',
    'ARRAY_SORT({ints})',
    'ARRAY_UNION({ints}, {ints})',
    'ARRAY_EXCEPT({ints}, {ints})',
    'ARRAY_SLICE({ints}, {small}, {small})',
  ],
};

const shareOfTemporal = 0.65;

function leaf(name, text) {
  return { name, text, parts: [] };
}

/** A tree of `{ name, text, parts }`, in which a node that is not a leaf also has its `form`. */
function generate(name, depth, forms, random, zone) {
  if (name in constants) return leaf(name, constants[name](random, zone));
  if (depth === 0)
    return leaf(name, random.chance(0.02) ? `CAST(NULL AS ${types[name].sql})` : types[name].literal(random, zone));
  const form = random.pick(forms[name] ?? temporalForms[name] ?? otherForms[name]);
  const parts = [];
  const text = form.replace(/\{([\w|]+)\}/g, (_, names) => {
    const part = generate(random.pick(names.split('|')), random.chance(0.45) ? depth - 1 : 0, forms, random, zone);
    parts.push(part);
    const needsBrackets =
      part.form === undefined
        ? part.text.startsWith('-') && form.startsWith('-')
        : !/^[A-Z{][\w}]*\(.*\)$/.test(part.form);
    return needsBrackets ? `(${part.text})` : part.text;
  });
  return { name, form, text, parts };
}

/**
 * At least `count` different cases, as `{ zone, node }`. Each part of an expression that is not a leaf is a case too,
 * so that a difference can be traced to the one operation that makes it.
 */
export function generateCases(seed, count) {
  const random = new Random(seed);
  const cases = new Map();
  const add = (zone, node) => {
    if (node.form === undefined) return;
    for (const part of node.parts) add(zone, part);
    cases.set(`${zone} ${node.text}`, { zone, node });
  };
  while (cases.size < count) {
    const isTemporal = random.chance(shareOfTemporal);
    const forms = isTemporal ? temporalForms : otherForms;
    const zone = isTemporal ? random.pick(Object.keys(zones)) : 'UTC';
    const name = random.pick(Object.entries(forms).flatMap(([type, ofType]) => ofType.map(() => type)));
    add(zone, generate(name, 3, forms, random, zone));
  }
  return [...cases.values()];
}
