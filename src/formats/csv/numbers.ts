/** Numbers as spreadsheets show them: with a decimal comma, or with their thousands marked. */
import type { DataType } from '../../expressions/data-type.js';
import { quote } from '../../support/errors.js';
import { integerWidths, wrongType, type ReadTarget } from '../rows/column.js';
import type { TextReader } from '../text/scalar-text.js';

export type DecimalSeparator = '.' | ',';

const spellings = {
  '.': /^[+-]?(?:\d*|[1-9]\d{0,2}(?:([,'’ \u00a0\u202f])\d{3})(?:\1\d{3})*)(?:\.\d*)?(?:[eE][+-]?\d+)?$/,
  ',': /^[+-]?(?:\d*|[1-9]\d{0,2}(?:([.'’ \u00a0\u202f])\d{3})(?:\1\d{3})*)(?:,\d*)?(?:[eE][+-]?\d+)?$/,
};

export function isNumeric({ kind }: DataType): boolean {
  return kind in integerWidths || kind === 'decimal' || kind === 'float' || kind === 'double';
}

/** The separator that the text must have, as `19,99` and `1,234.5` do. `1,234` and `12` could have either. */
export function separatorShownBy(text: string): DecimalSeparator | undefined {
  const fitsPoint = spellings['.'].test(text);
  return fitsPoint === spellings[','].test(text) ? undefined : fitsPoint ? '.' : ',';
}

function plainSpelling(text: string, separator: DecimalSeparator): string {
  return text.replace(separator === '.' ? /[^\d.eE+-]/g : /[^\d,eE+-]/g, '').replace(',', '.');
}

/**
 * Has `read`, which knows only the plain spelling, read the others. With no `separator`, each number must speak for
 * itself; `1.234` counts as doing so unless `pointMayGroup`.
 */
export function numberReader(
  target: ReadTarget,
  read: TextReader,
  separator: DecimalSeparator | undefined,
  pointMayGroup: boolean,
): TextReader {
  const takesPoint = separator === '.' || (separator === undefined && !pointMayGroup);
  const plain = takesPoint ? /^-?\d*\.?\d*$/ : /^-?\d*$/;
  return (field) => {
    if (plain.test(field)) return read(field);
    const text = field.trim().replace(/^\u2212/, '-');
    const shown = separatorShownBy(text);
    if (separator !== undefined && shown !== undefined && shown !== separator) {
      const rule = `the decimal separator here is ${quote(separator)}; if that is wrong, set \`decimalSeparator\``;
      throw wrongType(target, quote(text), rule);
    }
    const chosen = separator ?? shown ?? '.';
    if (!spellings[chosen].test(text)) return read(text);
    if ((separator ?? shown) === undefined && (text.includes(',') || (!takesPoint && text.includes('.')))) {
      throw wrongType(target, quote(text), 'its mark may be for decimals or for thousands; set `decimalSeparator`');
    }
    return read(plainSpelling(text, chosen));
  };
}
