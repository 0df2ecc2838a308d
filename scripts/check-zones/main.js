// npm run check-zones: runs check.py with the version of the zone data that Daymark has.
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { pythonPackage } from '../services/packages.js';

const beside = (path) => fileURLToPath(new URL(path, import.meta.url));

// PyPI counts the letter: 2026f is 2026.6.
const { version } = createRequire(import.meta.url)('moment-timezone/data/packed/latest.json');
const tzdata = await pythonPackage('tzdata', `${version.slice(0, 4)}.${parseInt(version.slice(4), 36) - 9}`);

const args = ['-B', beside('check.py'), process.execPath, beside('../../dist/daymark.js')];
process.exitCode =
  spawnSync('python3', args, { env: { ...process.env, PYTHONPATH: tzdata }, stdio: 'inherit' }).status ?? 1;
