// What the scanner can be asked to read. assembly/ is compiled with these too, so run `npm run assemble` after a change.

export const mostFields = 64;
export const longestName = 256;

export const enum Kind {
  /** Times 10^scale, if that is whole and within the bounds. */
  Scaled,
  Double,
  Boolean,
  /** A string, as its code in the dictionary. */
  Coded,
  /** A string that nothing reads, as 0. */
  Unread,
  /** As Scaled if it is a bare number, and otherwise as Span. */
  Epoch,
  /** Where the text starts. The field's `ends` has where it ends. */
  Span,
}
