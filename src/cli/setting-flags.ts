import { Option, type Command } from 'commander';
import { flagOf, settingSpecs } from '../config/setting-specs.js';

/** Settings by their path, as `loadSettings` takes them. */
export type SettingFlags = Readonly<Record<string, string>>;

/** The rest work too, and are left out of the help to keep it to one screen. */
const shownInHelp = ['kafka.brokers', 'registry.url', 'http.port', 'log.level', 'commitInterval', 'workers'];

const flags = Object.entries(settingSpecs).flatMap(([path, { help, type }]) => {
  const flag = flagOf(path);
  if (flag === undefined) return [];
  return [{ path, option: new Option(`${flag} <${type === 'duration' ? type : 'value'}>`, help) }];
});

/** Gives a command `--config` and a flag for each setting. */
export function withSettingFlags(command: Command): Command {
  command.optionsGroup('Settings (each also a DAYMARK_* variable; docs/settings.md has them all):');
  command.option('--config <file>', 'A YAML file of settings.');
  for (const { path, option } of flags) command.addOption(option.hideHelp(!shownInHelp.includes(path)));
  return command.optionsGroup('Options:');
}

/** Picks the settings out of a command's parsed options. */
export function settingFlagsOf(options: Readonly<Record<string, unknown>>): SettingFlags {
  const given = [
    ['config', options.config],
    ...flags.map(({ path, option }) => [path, options[option.attributeName()]]),
  ];
  return Object.fromEntries(given.filter(([, value]) => value !== undefined)) as SettingFlags;
}
