import { describe, expect, test } from 'vitest';
import { countOrders, minuteInUtc, totalsOf } from '../../scripts/chaos/orders.js';
import { everyWindow, play } from './simulation/every-window.js';
import { commitSteps } from './simulation/memory-client.js';
import { faultKinds, Simulation, type FaultKind, type Moment } from './simulation/simulation.js';

async function keepRunning(simulation: Simulation, replicas: number) {
  while (simulation.running.length < replicas) await simulation.start();
}

function playUndisturbed(replicas: number) {
  const simulation = new Simulation(replicas, everyWindow);
  return { simulation, output: play(simulation, () => keepRunning(simulation, replicas)) };
}

let undisturbed: ReturnType<typeof play> | undefined;
const expectedOutput = () => (undisturbed ??= playUndisturbed(1).output);

/** Strikes whichever of two replicas comes to the moment next, every eight seconds. */
function playStruck(simulation: Simulation, fault: FaultKind, moment: Moment) {
  let isArmed = false;
  simulation.faultAt = (reached) => {
    if (!isArmed || reached !== moment) return undefined;
    isArmed = false;
    return fault;
  };
  return play(simulation, (round) => {
    if (round % 16 === 0) isArmed = true;
    return keepRunning(simulation, 2);
  });
}

describe('the committed output of every kind of window', () => {
  test('equals a plain count when nothing goes wrong', async () => {
    const { simulation, output } = playUndisturbed(1);
    const { late, rejected, ...results } = await output;
    const counted = countOrders(simulation.read('orders'), { windowOf: minuteInUtc, maxDelayMs: 10_000 });
    expect({ totals: totalsOf(simulation.rows('tumble')), late, rejected }).toEqual(counted);
    for (const lines of [late, rejected, ...Object.values(results)]) expect(lines.length).toBeGreaterThan(0);
  });

  test.for([2, 4, 9])('is the same with %i replicas as with one', async (replicas) => {
    const expected = await expectedOutput();
    expect(await playUndisturbed(replicas).output).toEqual(expected);
  });

  const moments = commitSteps.flatMap((step) => [`before ${step}`, `after ${step}`] as const);
  const cases = faultKinds.flatMap((fault) => moments.map((moment) => [fault, moment] as const));

  test.for(cases)('is unchanged by a %s %s', async ([fault, moment]) => {
    const expected = await expectedOutput();
    const simulation = new Simulation(7, everyWindow);
    expect(await playStruck(simulation, fault, moment)).toEqual(expected);
    expect(simulation.faultsApplied).toBeGreaterThanOrEqual(3);
    expect(simulation.cluster.rightfulOwnersFenced).toBe(0);
  });

  const firstSeeds = Array.from({ length: Number(process.env.DAYMARK_TEST_SEEDS ?? 12) }, (_, seed) => seed);
  // Seed 15 stops a replica while it joins, and 31 freezes the founder until another has done its work.
  const seeds = [...new Set([...firstSeeds, 15, 31])];

  test.for(seeds)('is unchanged by random faults and scaling, with seed %i', async (seed) => {
    const expected = await expectedOutput();
    const simulation = new Simulation(seed, everyWindow);
    const { random } = simulation;
    simulation.faultAt = () => (random.below(120) === 0 ? random.pick(faultKinds) : undefined);
    let replicas = 2;
    const output = await play(simulation, (round) => {
      if (round % 8 === 0) replicas = 1 + random.below(4);
      if (simulation.running.length > replicas) random.pick(simulation.running).stopping.abort();
      return keepRunning(simulation, replicas);
    });
    expect(output).toEqual(expected);
    expect(simulation.faultsApplied).toBeGreaterThan(0);
    expect(simulation.cluster.rightfulOwnersFenced).toBe(0);
  });

  test('goes wrong when a replica wakes from a freeze and fencing is turned off', async () => {
    const expected = await expectedOutput();
    const simulation = new Simulation(7, everyWindow);
    simulation.cluster.checksGenerations = false;
    // Doubled messages can also keep the run from ending, so the output is taken whether or not it does.
    await playStruck(simulation, 'freeze', 'before data').catch(() => undefined);
    const totals = simulation.read('tumble').map(({ value }) => value);
    const wrong = totals.filter((row, index) => !expected.tumble.includes(row) || totals.indexOf(row) !== index);
    expect(wrong).not.toEqual([]);
  });
});
