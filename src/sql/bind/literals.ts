import { characterCount } from '../../expressions/characters.js';
import { BIGINT, BOOLEAN, DOUBLE, INT } from '../../expressions/data-type.js';
import { largestPrecision } from '../../expressions/decimal.js';
import type { Dialect, Literal } from '../../expressions/expression.js';
import { integerOf } from '../../expressions/value.js';
import { PipelineError, quote } from '../../support/errors.js';
import type { ConstantNode } from '../syntax/expression-node.js';
import { quotingRule } from '../syntax/token-stream.js';

function stringLiteralOf(text: string): Literal {
  return { kind: 'literal', type: { kind: 'string', length: characterCount(text), fixed: true }, value: text };
}

/** With an exponent it is a DOUBLE, with a fraction a DECIMAL of the digits written, and else an INT or a BIGINT. */
function numberLiteralOf(text: string): Literal {
  if (/e/i.test(text)) {
    if (!Number.isFinite(Number(text))) throw new PipelineError(`the number ${quote(text)} is too large for DOUBLE`);
    return { kind: 'literal', type: DOUBLE, value: Number(text) + 0 };
  }
  const [whole, fraction = ''] = text.replace(/^[+-]/, '').split('.');
  const precision = (whole === '0' && fraction.length === largestPrecision ? 0 : whole.length) + fraction.length;
  if (precision > largestPrecision) {
    throw new PipelineError(`an exact number may have ${largestPrecision} digits, and ${quote(text)} has ${precision}`);
  }
  const unscaled = BigInt(text.replace('.', ''));
  const value = integerOf(unscaled);
  if (fraction === '' && BigInt.asIntN(32, unscaled) === unscaled) return { kind: 'literal', type: INT, value };
  if (fraction === '' && BigInt.asIntN(64, unscaled) === unscaled) return { kind: 'literal', type: BIGINT, value };
  return { kind: 'literal', type: { kind: 'decimal', precision, scale: fraction.length }, value };
}

export function literalOf({ kind, text }: ConstantNode, dialect: Dialect): Literal {
  switch (kind) {
    case 'null':
      return { kind: 'literal', type: { kind: 'null' }, value: null };
    case 'boolean':
      return { kind: 'literal', type: BOOLEAN, value: text === 'TRUE' };
    case 'number':
      return numberLiteralOf(text);
    case 'string':
      return stringLiteralOf(text);
    case 'double-quoted':
      if (dialect === 'blink') return stringLiteralOf(text);
      throw new PipelineError(`double quotes have no meaning here: ${quotingRule}`);
    case 'bytes':
      if (/^[0-9a-f]*$/i.test(text) && text.length % 2 === 0) {
        return { kind: 'literal', type: { kind: 'bytes' }, value: Buffer.from(text, 'hex') };
      }
      throw new PipelineError(`x'…' takes pairs of hexadecimal digits, not ${quote(text)}`);
  }
}
