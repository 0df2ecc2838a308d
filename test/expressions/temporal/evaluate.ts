import { compileExpression } from '../../../src/expressions/compile.js';
import { typeName } from '../../../src/expressions/type-name.js';
import { valueTextOf } from '../../../src/expressions/value-text.js';
import { bindExpression } from '../../../src/sql/bind/binder.js';
import { columnScope } from '../../../src/sql/bind/column-scope.js';
import { parseExpressionText, parseTypeText } from '../../../src/sql/expression-text.js';
import { timeZoneOf } from '../../../src/time/zones.js';

const place = { file: 'test' };

/** Checks and compiles an expression. `columns` gives each column's type by its name. */
export function compile(text, { zone = 'UTC', dialect = 'flink', columns = {} } = {}) {
  const environment = { timeZone: timeZoneOf(zone), dialect, userFunctions: new Map() };
  const fields = Object.entries(columns).map(([name, type]) => ({ name, type: parseTypeText(type, place) }));
  const expression = bindExpression(parseExpressionText(text, place), columnScope(fields), environment);
  return {
    type: typeName(expression.type),
    run: compileExpression(expression, environment),
    spell: valueTextOf(expression.type, environment),
  };
}

/** The type and the value as text, as in `DATE 2024-05-20`. The clock stands at `now`. */
export function evaluate(text, { now = '2000-01-01T00:00:00Z', watermark = -Infinity, row = [], ...settings } = {}) {
  const { type, run, spell } = compile(text, settings);
  return `${type} ${spell(run(row, { now: Date.parse(now), watermark }))}`;
}
