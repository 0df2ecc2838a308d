// Writes the reference pages from the declarations that validation uses.
import { componentsFor } from '../../src/config/pipeline/components.js';
import { pipelineKeys } from '../../src/config/pipeline/keys.js';
import { flagOf, settingSpecs, variableOf } from '../../src/config/setting-specs.js';
import { isNested, type KeySpec, type SectionSpec } from '../../src/config/yaml/key-spec.js';
import { defaultOf } from './json-schema.js';

const generated =
  '<!-- Generated from the declarations in src by `npm run reference`. Change those, not this page. -->';

const typeWords: Record<string, string> = {
  string: 'text',
  strings: 'text, or a list',
  boolean: '`true`, `false`',
  length: 'duration, weeks or months',
  expression: 'SQL expression',
  expressions: 'SQL expression, or a list',
  columns: 'columns',
  any: '',
};

const code = (text: unknown): string => `\`${String(text)}\``;
const linkTo = (title: string): string =>
  `[${title}](#${title
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-')})`;
const prose = (text: string): string =>
  text.replace(/`[^`]*`|[<|*]/g, (part) => (part.length === 1 ? `\\${part}` : part));

function table(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  return [headings, headings.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function typeText(spec: KeySpec): string {
  if (isNested(spec))
    return { section: '', named: 'names, each a ', list: 'list of ' }[spec.type] + linkTo(spec.of.title);
  if (spec.type === 'choice') return (spec.choices ?? []).map(code).join(', ');
  return (
    (typeWords[spec.type] ?? spec.type) +
    ('canBeOff' in spec ? ', or `off`' : '') +
    ('secret' in spec ? ', secret' : '')
  );
}

function defaultText(spec: KeySpec): string {
  const value = defaultOf(spec);
  return spec.required ? 'required' : value === undefined ? '' : code(value);
}

function keyTable(keys: SectionSpec['keys']): string {
  const rows = Object.entries(keys).map(([key, spec]) => [
    code(key),
    typeText(spec),
    defaultText(spec),
    prose(spec.help),
  ]);
  return rows.length === 0 ? 'It has no options.' : table(['Key', 'Value', 'Default', 'Meaning'], rows);
}

function sectionsUnder(section: SectionSpec): SectionSpec[] {
  return [
    ...new Set([
      section,
      ...Object.values(section.keys)
        .filter(isNested)
        .flatMap(({ of }) => sectionsUnder(of)),
    ]),
  ];
}

function sectionText({ title, keys, shorthand, components }: SectionSpec): string[] {
  return [
    `### ${title}`,
    ...(shorthand === undefined ? [] : [`A single value in place of the map is its ${code(shorthand)}.`]),
    keyTable(keys),
    ...(components === undefined
      ? []
      : [
          `The options of its [connector](#${components}-connectors) and its [format](#${components}-formats) stand beside these keys.`,
        ]),
  ];
}

function componentsText(role: 'source' | 'sink', heading: string): string[] {
  const { connectors, formats } = componentsFor(role);
  const verb = role === 'source' ? 'Reading' : 'Writing';
  return [
    `## ${heading} connectors`,
    ...connectors.flatMap(({ name, summary, options, formats: own }) => [
      `### ${name} ${role}`,
      prose(summary) + (own === undefined ? '' : ` Formats: ${own.map(code).join(', ')}.`),
      keyTable(options),
    ]),
    `## ${heading} formats`,
    ...formats.flatMap(({ name, summary, options }) => [`### ${verb} ${name}`, prose(summary), keyTable(options)]),
  ];
}

export function referencePage(): string {
  return [
    '# Pipeline reference',
    generated,
    'Every key of a YAML pipeline. The [tutorial](tutorial.md) builds one, and [settings](settings.md) covers brokers, logins and logging.',
    '## Writing a file',
    table(
      ['Topic', 'Rule'],
      [
        ['Values', 'A value is read as it is written, so `0123` stays `0123`. A key with no value is an error.'],
        [
          'Variables',
          '`${NAME}` and `${NAME:-default}` are replaced in values, after parsing. An unset name is an error. `$${` is a plain `${`. Inside `{ }` and `[ ]`, quote the value.',
        ],
        [
          'Durations',
          '`500ms`, `30s`, `5m`, `2h`, `1d`, `90 minutes`, `1h 30m`. Windows also take `1 week`, `3 months` and `1 year`.',
        ],
        ['Expressions', 'Flink SQL. Put one that starts with a quote or a backtick in double quotes.'],
        [
          'Columns',
          '`groupBy`, `select` and `partitionBy` take a map of names to expressions, or a list of column names and such maps. `"*"` in a list is every column.',
        ],
        ['Several inputs', 'Their columns are matched by name, and a query can use those that all of them have.'],
        ['Paths', "Relative paths start from the working directory, and `functions` from the pipeline's file."],
        ['Reuse', 'Anchors, aliases and `<<` work. A key that starts with `x-` is ignored, and so can hold them.'],
        [
          'Limits',
          'A file holds at most 1 MiB, 64 levels of nesting and 100,000 keys and values with its aliases written out. At most 100 queries feed another. A window has at most 100,000 slices.',
        ],
      ],
    ),
    'For completion and checks in an editor that uses the YAML language server, start the file with this line. Test files have `test.schema.json` beside it.',
    '```text\n# yaml-language-server: $schema=node_modules/daymark/config/pipeline.schema.json\n```',
    '## Keys',
    ...sectionsUnder(pipelineKeys).flatMap(sectionText),
    ...componentsText('source', 'Source'),
    ...componentsText('sink', 'Sink'),
  ].join('\n\n');
}

export function settingsPage(): string {
  const rows = Object.entries(settingSpecs).map(([path, spec]) => [
    code(path),
    code(variableOf(path)),
    typeText(spec),
    defaultText(spec),
    prose(spec.help),
  ]);
  const withoutFlag = Object.keys(settingSpecs).filter((path) => flagOf(path) === undefined);
  return [
    '# Settings',
    generated,
    'Settings describe the deployment, so that one pipeline file runs anywhere. Each is taken from the first of these that gives it:',
    [
      `1. A flag, named after its path: \`kafka.sessionTimeout\` is ${code(flagOf('kafka.sessionTimeout'))}.`,
      '2. Its environment variable. An empty variable counts as unset.',
      '3. The YAML file named by `--config` or `DAYMARK_CONFIG`, such as [config/production.yaml](../config/production.yaml). It may use `${NAME}`.',
    ].join('\n'),
    "A SQL script's own connection options win over all three. A duration without a unit is milliseconds.",
    `Secrets and PEM text have no flag, since other users can read a command line: ${withoutFlag.map(code).join(', ')}. Give those by variable or file, or through the setting of the same name that ends in \`File\`.`,
    table(['Setting', 'Variable', 'Value', 'Default', 'Meaning'], rows),
  ].join('\n\n');
}
