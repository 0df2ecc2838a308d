import { describe, expect, it } from 'vitest';
import { checkMysqlOptions } from '../../src/mysql/options.js';
import { parseMysqlUrl } from '../../src/mysql/url.js';

describe('a MySQL URL', () => {
  it('is read in its own form and in the form of JDBC', () => {
    expect(parseMysqlUrl('mysql://me:p%40ss@[::1]/shop')).toMatchObject({
      host: '::1',
      port: 3306,
      database: 'shop',
      username: 'me',
      password: 'p@ss',
    });
    expect(
      parseMysqlUrl('jdbc:mysql://db:3307/shop?user=me&password=0123&sslMode=REQUIRED&useUnicode=true'),
    ).toMatchObject({
      host: 'db',
      port: 3307,
      database: 'shop',
      username: 'me',
      password: '0123',
      tls: 'verify',
    });
  });

  it('may have unusual characters where they belong', () => {
    expect(parseMysqlUrl('mysql://my_db.local/r&d-%C3%A9?user=me@corp&password=a;b=c@d')).toMatchObject({
      host: 'my_db.local',
      database: 'r&d-é',
      username: 'me@corp',
      password: 'a;b=c@d',
    });
  });

  it.each([
    ['mysql://me:hunter2@db', 'names no database'],
    ['mysql://me:hunter2/x@db/shop', 'percent-encode'],
    ['mysql://me:12/hunter2@db/shop', 'percent-encode'],
    ['mysql://me:12#hunter2@db/shop', 'percent-encode'],
    ['postgres://me:hunter2@db/shop', 'must look like'],
    ['mysql://db/shop?password=a&hunter2', 'a parameter'],
    ['mysql://db/shop?password:hunter2', 'a parameter'],
    ['mysql://db/shop?hunter2', 'a parameter'],
    ['mysql://me:12/a?hunter2=b@db/shop', 'a parameter'],
    ['jdbc:mysql://db/shop;user=root;password=hunter2', 'follow a ?'],
    ['mysql://db/shop&password=hunter2', 'follow a ?'],
    ['mysql://db/shop%3Fpassword%3Dhunter2', 'follow a ?'],
    ['mysql://db/shop password=hunter2', 'follow a ?'],
    ['mysql://db/shop,password hunter2', 'follow a ?'],
    ['mysql://me:x@hunter2/y?user=z@db/shop', 'percent-encode'],
    ['mysql://db/shop/root/hunter2', 'follow a ?'],
    ['mysql://db;password=hunter2/shop', 'follow a ?'],
    ['jdbc:mysql://address=(host=db)(password=hunter2)/shop', 'one host'],
    ['mysql://db/shop?user=root;password=hunter2', 'follow a ?'],
    ['mysql://me:hunter2@db/shop?serverTimezone=UTC', 'timeZone'],
    ['mysql://me:hunter2@db/shop?multipleStatements=true', '"multipleStatements"'],
  ])('%s is refused without showing the password', (url, message) => {
    const [finding] = checkMysqlOptions({ url });
    expect(finding.message).toContain(message);
    expect(finding.message).not.toContain('hunter2');
  });
});
