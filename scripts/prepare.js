// npm runs this before it packs the project or installs it from git, and also after `npm ci --omit=dev`.
import { existsSync } from 'node:fs';

if (existsSync('node_modules/esbuild') && existsSync('node_modules/typescript')) await import('./build.js');
else console.error('The development dependencies are not installed, so dist/ was not built.');
