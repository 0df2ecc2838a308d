// The size of a block of records. assembly/ is compiled with these too, so run `npm run assemble` after a change.

/** The most records in a block. */
export const blockSize = 512;
/** The most bytes from the start of a block's first value to the end of its last. */
export const blockBytes = 128 * 1024;
