import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

// Imports point down this list. Folders on one line may import each other.
const layers = [
  ['cli'],
  ['runtime'],
  ['config', 'observability'],
  ['consumers', 'sinks'],
  ['kafka', 'mysql'],
  ['formats', 'operators', 'state'],
  ['sql'],
  ['plan', 'expressions'],
  ['time'],
  ['support'],
];
const clientOwners = { kafkajs: 'kafka', mysql2: 'mysql' };

function importRules(folder, higherFolders) {
  const patterns = Object.entries(clientOwners)
    .filter(([, owner]) => owner !== folder)
    .map(([client, owner]) => ({ regex: `^${client}(/|$)`, message: `Only src/${owner} imports ${client}.` }));
  if (higherFolders.length > 0) {
    patterns.push({
      regex: `^(\\.\\./)+(${higherFolders.join('|')})/`,
      message: `src/${folder} may not import from a higher layer; see docs/architecture.md.`,
    });
  }
  const dynamicImports = patterns.map(({ regex, message }) => ({
    selector: `ImportExpression > Literal[value=/${regex.replaceAll('/', '\\u002F')}/]`,
    message,
  }));
  return {
    files: [`src/${folder}/**/*.ts`],
    rules: { 'no-restricted-imports': ['error', { patterns }], 'no-restricted-syntax': ['error', ...dynamicImports] },
  };
}

export default typescript.config(
  { ignores: ['dist', '.cache', 'coverage'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  // AssemblyScript has integers of 64 bits.
  { files: ['assembly/*.ts'], rules: { 'no-loss-of-precision': 'off' } },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
      eqeqeq: 'error',
    },
  },
  layers.flatMap((folders, depth) => folders.map((folder) => importRules(folder, layers.slice(0, depth).flat()))),
);
