import { resolve } from 'node:path';
import type { Dialect } from '../expressions/expression.js';
import { PipelineError, quote, type Place, type Problem } from '../support/errors.js';
import { didYouMean } from '../support/nearest.js';
import { checkTimeZone } from '../time/zones.js';
import type { OptionNode } from './syntax/query-node.js';
import { OptionSet } from './tables/option-set.js';
import { splitList } from './tables/translation.js';

/** The settings that change what a query means. All the INSERTs of a script share them. */
export interface QuerySettings {
  readonly timeZone: string;
  readonly dialect: Dialect;
  readonly idleAfter?: number;
  readonly emitEvery?: number;
  readonly allowedLateness: number;
}

export interface ScriptSettings {
  readonly query: QuerySettings;
  readonly timeZonePlace?: Place;
  readonly name?: string;
  readonly stateTtl?: number;
  readonly onStop: 'close' | 'keep';
  readonly partialWindows: 'skip' | 'write';
  readonly revision?: string;
  readonly giveUpOpenWindows?: string;
  readonly functionModules: readonly string[];
}

export const functionsKey = 'daymark.functions';

/** The first key of each list is Flink's, or else Daymark's own. */
const keys = {
  timeZone: ['table.local-time-zone', 'sql.local-time-zone', 'blink.job.timeZone'],
  dialect: ['daymark.dialect'],
  name: ['pipeline.name'],
  onStop: ['daymark.onStop'],
  partialWindows: ['daymark.partialWindows'],
  revision: ['daymark.revision'],
  giveUpOpenWindows: ['daymark.giveUpOpenWindows'],
  functions: [functionsKey],
  idleTimeout: ['table.exec.source.idle-timeout', 'sql.tables.scan.idle-timeout'],
  earlyFire: ['table.exec.emit.early-fire.enabled'],
  earlyFireDelay: ['table.exec.emit.early-fire.delay'],
  allowLateness: ['table.exec.emit.allow-lateness'],
  stateTtl: ['table.exec.state.ttl', 'sql.state-ttl'],
  runtimeMode: ['execution.runtime-mode'],
  sqlDialect: ['table.sql-dialect'],
} as const;
type Setting = keyof typeof keys;

const clusterKeys = new RegExp(
  '^(' +
    [
      '(parallelism|execution|state|pipeline|taskmanager|jobmanager|restart-strategy|high-availability|cluster)\\b',
      '(metrics|rest|web|env|yarn|kubernetes|heartbeat|slot|slotmanager|classloader|pekko|akka|io|fs|s3)\\.',
      '(blink|client|sql-client)\\.',
      'table\\.(optimizer\\.|dml-sync$|dynamic-table-options\\.|generated-code\\.|display\\.)',
      'table\\.exec\\.(mini-batch|resource|state|async-\\w+|uid|sort|spill-compression|window-agg|emit\\.late-fire)\\.',
      'table\\.exec\\.source\\.cdc-events-duplicate$',
      'table\\.exec\\.sink\\.(upsert-materialize|keyed-shuffle)$',
    ].join('|') +
    ')',
);

const blinkZone = 'UTC+8';

/** What SET and RESET have said so far. */
export class SettingStore {
  private given = new Map<Setting, OptionNode>();

  constructor(private readonly defaults: { readonly timeZone?: string; readonly dialect?: Dialect } = {}) {}

  /** Gives a note if the setting has no effect. A wrong one throws and changes nothing. */
  set(option: OptionNode): Problem | undefined {
    const { key, value, place } = option;
    const setting = settingOf(key);
    if (setting === undefined) {
      if (clusterKeys.test(key))
        return { place, message: `the setting ${quote(key)} has no effect; it tunes a Flink cluster` };
      throw new PipelineError(
        `the setting ${quote(key)} is not supported${didYouMean(key, Object.values(keys).flat())}`,
        place,
      );
    }
    const zoneError = setting === 'timeZone' ? checkTimeZone(value).error : undefined;
    if (zoneError !== undefined) throw new PipelineError(zoneError, place);
    const given = new Map(this.given).set(setting, option);
    if (key === 'blink.job.timeZone') given.set('dialect', { key: keys.dialect[0], value: 'blink', place });
    this.read(given);
    this.given = given;
    return undefined;
  }

  reset(key: string | undefined): void {
    const setting = key === undefined ? undefined : settingOf(key);
    if (key === undefined) this.given.clear();
    else if (setting !== undefined) this.given.delete(setting);
  }

  get current(): ScriptSettings {
    return this.read(this.given);
  }

  private read(given: ReadonlyMap<Setting, OptionNode>): ScriptSettings {
    const options = new OptionSet('SET', { file: '' }, [...given.values()]);
    const dialect = options.choice(keys.dialect[0], ['flink', 'blink']) ?? this.defaults.dialect ?? 'flink';
    const mode = given.get('runtimeMode');
    if (mode !== undefined && mode.value.toLowerCase() !== 'streaming') {
      options.refuse(
        mode,
        `cannot be ${quote(mode.value)}: every pipeline runs as a stream, and a bounded one ends by closing its windows`,
      );
    }
    options.choice(keys.sqlDialect[0], ['default']);
    const earlyFireDelay = options.millis(...keys.earlyFireDelay);
    const everyCommit = 1;
    return {
      query: {
        timeZone: given.get('timeZone')?.value ?? this.defaults.timeZone ?? (dialect === 'blink' ? blinkZone : 'UTC'),
        dialect,
        idleAfter: options.millis(...keys.idleTimeout),
        emitEvery: options.flag(...keys.earlyFire) ? earlyFireDelay || everyCommit : undefined,
        allowedLateness: options.millis(...keys.allowLateness) ?? 0,
      },
      timeZonePlace: given.get('timeZone')?.place,
      name: given.get('name')?.value,
      stateTtl: options.millis(...keys.stateTtl) || undefined,
      onStop: options.choice(keys.onStop[0], ['close', 'keep']) ?? 'close',
      partialWindows: options.choice(keys.partialWindows[0], ['skip', 'write']) ?? 'skip',
      revision: given.get('revision')?.value,
      giveUpOpenWindows: given.get('giveUpOpenWindows')?.value,
      functionModules: modulesOf(given.get('functions')),
    };
  }
}

export function modulesOf(option: OptionNode | undefined): string[] {
  const paths = splitList(option?.value ?? '').filter((path) => path !== '');
  return paths.map((path) => resolve(path));
}

function settingOf(key: string): Setting | undefined {
  return (Object.keys(keys) as Setting[]).find((setting) => keys[setting].some((spelling) => spelling === key));
}
