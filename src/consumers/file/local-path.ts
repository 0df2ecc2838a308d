import type { Options } from '../../plan/nodes/options.js';

/** A path has been resolved by now, so a URL's scheme has become a folder's name. */
const remoteScheme = /[\\/](https?|s?ftps?|s3[an]?|gs|oss|hdfs|abfss?|wasbs?|(jdbc:)?(mysql|mariadb)):[\\/]/i;

/** A sink would make a folder called `s3:`, and messages would show any login in the URL. */
export function checkLocalPath({ path }: Options): { option: string; message: string }[] {
  return remoteScheme.test(String(path)) ? [{ option: 'path', message: 'path must name a local file, not a URL' }] : [];
}
