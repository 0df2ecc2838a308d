// Writes the types of the package's API. Loading the compiler takes longer than the whole build, so results are kept.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

/** Each is declared from its own text alone, so none may use a type from a file that is not listed. */
const publicModules = ['cli/api', 'support/errors'];

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

async function declarationOf(file) {
  const source = readFileSync(file, 'utf8');
  const kept = `.cache/declarations/${createHash('sha256').update(source).digest('hex')}.d.ts`;
  if (existsSync(kept)) return readFileSync(kept, 'utf8');
  const { default: typescript } = await import('typescript');
  const { outputText, diagnostics } = typescript.transpileDeclaration(source, { fileName: file });
  if (diagnostics.length > 0) {
    throw new Error(`${file}: ${typescript.flattenDiagnosticMessageText(diagnostics[0].messageText, '\n')}`);
  }
  write(kept, outputText);
  return outputText;
}

export async function writeDeclarations() {
  for (const name of publicModules) write(`dist/types/${name}.d.ts`, await declarationOf(`src/${name}.ts`));
}
