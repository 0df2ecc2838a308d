// Runs random well-typed expressions on Daymark and on Flink, and sorts out the differences.
// docs/expression-differences.md says what the Flink command must do.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { generateCases } from './generate.js';
import { knownDifferences } from './known-differences.js';

const { values: options, positionals: flinkCommand } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    count: { type: 'string', default: '2000' },
    verbose: { type: 'boolean' },
  },
  allowPositionals: true,
});
if (flinkCommand.length === 0) {
  console.error('usage: npm run compare-expressions -- [--seed N] [--count N] [--verbose] <Flink command…>');
  process.exit(2);
}

const root = join(import.meta.dirname, '../..');
const large = { encoding: 'utf8', maxBuffer: 2 ** 30 };
const keyOf = (zone, text) => `${zone} ${text}`;

function jsonLines(text) {
  return text
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
}

/** The answer to every case, and to its leaves as well, which the known differences look at. */
function askDaymark(cases) {
  const answers = new Map();
  for (const zone of new Set(cases.map((one) => one.zone))) {
    const nodes = cases.filter((one) => one.zone === zone).flatMap(({ node }) => [node, ...node.parts]);
    const texts = [...new Set(nodes.map((node) => node.text))];
    const command = [join(root, 'dist/daymark.js'), 'eval', '--json', '--time-zone', zone];
    const output = execFileSync(process.execPath, command, { ...large, input: texts.join('\n') });
    jsonLines(output).forEach((answer, index) => answers.set(keyOf(zone, texts[index]), answer));
  }
  return answers;
}

/** Flink takes minutes, so its answers to the same questions are kept. */
function askFlink(cases) {
  const questions = cases
    .map(({ zone, node }) => `${JSON.stringify({ timeZone: zone, expression: node.text })}\n`)
    .join('');
  const folder = join(root, '.cache/compare-expressions');
  const name = createHash('sha256')
    .update(flinkCommand.join(' ') + questions)
    .digest('hex')
    .slice(0, 16);
  const [questionFile, answerFile] = ['questions', 'answers'].map((kind) => join(folder, `${name}.${kind}.jsonl`));
  if (!existsSync(answerFile)) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(questionFile, questions);
    writeFileSync(answerFile, execFileSync(flinkCommand[0], [...flinkCommand.slice(1), questionFile], large));
  }
  const answers = jsonLines(readFileSync(answerFile, 'utf8'));
  return new Map(answers.map(({ timeZone, expression, ...answer }) => [keyOf(timeZone, expression), answer]));
}

/** Daymark's types have no NOT NULL, and a string's greatest length changes no result. */
function plainType(type) {
  return type.replaceAll(' NOT NULL', '').replace(/(VAR)?CHAR\(\d+\)/g, 'STRING');
}

function agree(ours, theirs) {
  if ('error' in ours || 'error' in theirs) return 'error' in ours && 'error' in theirs;
  return ours.value === theirs.value && plainType(ours.type) === plainType(theirs.type);
}

const cases = generateCases(Number(options.seed), Number(options.count));
const daymark = askDaymark(cases);
const flink = askFlink(cases);

function differs(zone, node) {
  if (node.form === undefined) return false;
  return !agree(daymark.get(keyOf(zone, node.text)), flink.get(keyOf(zone, node.text)));
}

function hasDifferingPart(zone, node) {
  return node.parts.some((part) => differs(zone, part) || hasDifferingPart(zone, part));
}

function verdictOn({ zone, node }) {
  const [ours, theirs] = [daymark, flink].map((answers) => answers.get(keyOf(zone, node.text)));
  if (!differs(zone, node)) return 'error' in ours ? 'both fail' : 'same type and value';
  if (hasDifferingPart(zone, node)) return 'differs in a part, which is counted itself';
  const parts = node.parts.map((part) => ({ ...part, ...daymark.get(keyOf(zone, part.text)) }));
  const known = knownDifferences.find(({ applies }) => applies({ zone, text: node.text, parts, ours, theirs }));
  const verdict = known === undefined ? 'UNEXPLAINED' : `known: ${known.name}`;
  if (known === undefined || options.verbose) {
    console.log(
      `${verdict} | ${zone} | ${node.text} | Daymark ${Object.values(ours).map(String).join(' ')} | Flink ${Object.values(theirs).map(String).join(' ')}`,
    );
  }
  return verdict;
}

const counts = new Map();
for (const verdict of cases.map(verdictOn)) counts.set(verdict, (counts.get(verdict) ?? 0) + 1);
console.log(`${cases.length} expressions from seed ${options.seed}`);
for (const [verdict, count] of [...counts].sort((a, b) => b[1] - a[1]))
  console.log(`${String(count).padStart(6)}  ${verdict}`);
process.exitCode = counts.has('UNEXPLAINED') ? 1 : 0;
