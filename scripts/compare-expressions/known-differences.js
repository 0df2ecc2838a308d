export const knownDifferences = [];
