import type { WindowPlan } from '../../plan/query-plan.js';
import { listed } from '../../support/wording.js';
import type { Duration } from '../../time/duration.js';
import type { Section } from '../yaml/section.js';
import type { Job, Relation } from './job.js';
import type { windowKeys } from './keys.js';
import { readZone } from './zones.js';

type WindowKey = keyof typeof windowKeys.keys;

const gridOptional = ['offset', 'repeatedHour'] as const;

/** The keys that only some types of window have. */
export const keysByWindowType: Record<WindowPlan['type'], Record<'required' | 'optional', readonly WindowKey[]>> = {
  tumble: { required: ['size'], optional: gridOptional },
  hop: { required: ['size', 'slide'], optional: gridOptional },
  cumulate: { required: ['size', 'step'], optional: gridOptional },
  session: { required: ['gap'], optional: [] },
};

const noOffset: Duration = { unit: 'millis', count: 0 };

function checkKeysOfType(section: Section<typeof windowKeys>, type: WindowPlan['type']): void {
  const keysOf = (each: string): readonly WindowKey[] => Object.values(keysByWindowType[each as typeof type]).flat();
  const types = Object.keys(keysByWindowType);
  for (const key of keysByWindowType[type].required) section.require(key);
  for (const key of new Set(types.flatMap(keysOf))) {
    if (!section.has(key) || keysOf(type).includes(key)) continue;
    const owners = types.filter((each) => keysOf(each).includes(key));
    section.refuse(key, `a ${type} window has no ${key}; remove it, or use type: ${listed(owners, 'or')}`);
  }
}

/** `isWallClock` says that the input's event time is NTZ. */
export function readWindow(
  section: Section<typeof windowKeys>,
  input: Relation,
  isWallClock: boolean,
  job: Job,
): WindowPlan | undefined {
  const type = section.value('type');
  const time = section.value('time') ?? 'event';
  const { timeZone, timeZonePlace } = readZone(section.section('timeZone'), input, job);
  const base = {
    place: section.place,
    time,
    timeZone: isWallClock && time === 'event' ? undefined : timeZone,
    timeZonePlace,
    bounds: section.value('bounds') ?? 'wall-clock',
    repeatedHour: section.value('repeatedHour') ?? 'merge',
  };
  const gap = section.value('gap');
  const [size, slide, step, offset = noOffset] = (['size', 'slide', 'step', 'offset'] as const).map((key) =>
    section.length(key),
  );
  if (type === undefined) return undefined;
  checkKeysOfType(section, type);
  switch (type) {
    case 'tumble':
      return size && { ...base, type, size, offset };
    case 'hop':
      return size && slide && { ...base, type, size, offset, slide };
    case 'cumulate':
      return size && step && { ...base, type, size, offset, step };
    case 'session':
      return gap === undefined ? undefined : { ...base, type, gap, gapClock: 'elapsed', repeatedHour: 'merge' };
  }
}
