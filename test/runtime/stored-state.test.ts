import { expect, test } from 'vitest';
import { totalsOf } from '../../scripts/chaos/orders.js';
import { waitFor } from '../support/services.js';
import { deploy, describeDeployed, order, withAdmin } from './deployment.js';

/** A pipeline that has written minute 00, and holds minute 01 open. */
async function withOpenWindow() {
  const deployment = await deploy(1);
  await deployment.send(0, order('00:10', 1), order('01:10', 10));
  expect(await deployment.runToEnd({ top: 'onStop: keep' })).toMatchObject({ code: 0 });
  return deployment;
}

const bothMinutes = ['2024-05-20T10:00:00 a 1 1', '2024-05-20T10:01:00 a 2 30'];

describeDeployed('stored state', () => {
  test('outlives its consumer group, and MySQL still takes the rows', async () => {
    const { name, send, runToEnd, topicRows, tableRows } = await withOpenWindow();
    await withAdmin((admin) => admin.deleteGroups([name]));
    await send(0, order('01:20', 20));
    expect(await runToEnd()).toMatchObject({ code: 0 });
    expect([totalsOf(await topicRows()), totalsOf(await tableRows())]).toEqual([bothMinutes, bothMinutes]);
  });

  test('does not skip input that was deleted before it was read', async () => {
    const { input, send, runToEnd } = await withOpenWindow();
    await send(0, order('01:20', 20), order('01:30', 30));
    await withAdmin(async (admin) => {
      await admin.fetchTopicOffsets(input);
      await admin.deleteTopicRecords({ topic: input, partitions: [{ partition: 0, offset: '3' }] });
    });
    const { code, stderr } = await runToEnd();
    expect(stderr).toContain(`input is lost: offsets 2 to 2 of topic ${input}, partition 0`);
    expect(code).toBe(1);
  });

  test('is not applied to a topic that was deleted and made again', async () => {
    const { input, send, runToEnd } = await withOpenWindow();
    await withAdmin(async (admin) => {
      await admin.deleteTopics({ topics: [input] });
      await waitFor(() => admin.createTopics({ topics: [{ topic: input, numPartitions: 1 }], waitForLeaders: false }));
    });
    await send(0, order('01:20', 1), order('01:21', 1), order('01:22', 1));
    const { code, stderr } = await runToEnd();
    expect(stderr).toContain(`topic ${input} was deleted and made again`);
    expect(code).toBe(1);
  });

  test('takes in a partition that is added while it runs', async () => {
    const { input, send, write, startGroup, until, topicRows } = await withOpenWindow();
    write();
    const replicas = await startGroup(1);
    await withAdmin((admin) => admin.createPartitions({ topicPartitions: [{ topic: input, count: 2 }] }));
    await until(replicas, () => replicas[0].stderr.includes('"readers":2'));
    await send(0, order('02:00', 0));
    await send(1, order('01:20', 20), order('02:00', 0));
    await until(replicas, async () => (await topicRows()).length === 2);
    expect(totalsOf(await topicRows())).toEqual(bothMinutes);
  });

  test('is not made for a pipeline whose input topic is missing', async () => {
    const { input, start, topics } = await deploy(1);
    await withAdmin((admin) => admin.deleteTopics({ topics: [input] }));
    await waitFor(async () => (await topics()).length === 0);
    const { code, stderr } = await start().exited;
    expect(stderr).toContain(input);
    expect([code, await topics()]).toEqual([1, []]);
  });
});

describeDeployed('daymark reset', () => {
  test('shows what it will delete, asks, and lets an edit that did not fit start over', async () => {
    const { name, start, runToEnd, topics, topicRows } = await withOpenWindow();
    const edit = { window: 'size: 5m' };
    const refused = await runToEnd(edit);
    expect(refused.stderr).toMatch(/window was \[tumble, size 1m\] and is now \[tumble, size 5m\].*daymark reset/);
    expect(refused.code).toBe(2);

    const before = await topics();
    const declined = await start(['reset'], { stdin: 'n\n' }).exited;
    for (const role of ['progress', 'shuffle', 'changelog'])
      expect(declined.stdout).toContain(`topic ${name}-daymark-${role}`);
    const unanswered = await start(['reset']).exited;
    expect(unanswered.stderr).toContain('--yes');
    expect([declined.code, unanswered.code, await topics()]).toEqual([1, 2, before]);

    expect(await start(['reset'], { stdin: 'yes\n' }).exited).toMatchObject({ code: 0 });
    expect(await topics()).toEqual(before.filter((topic) => !topic.includes('-daymark-')));
    expect(await runToEnd(edit)).toMatchObject({ code: 0 });
    expect(totalsOf(await topicRows())).toContain('2024-05-20T10:00:00 a 2 11');
  });

  test('refuses while a replica runs', async () => {
    const { start, startGroup, topics } = await deploy(1);
    const [replica] = await startGroup(1);
    const before = await topics();
    const { code, stderr } = await start(['reset', '--yes']).exited;
    expect(stderr).toContain('stop every replica first');
    expect([code, await topics()]).toEqual([1, before]);
    await replica.stop();
    expect(await start(['reset', '--yes']).exited).toMatchObject({ code: 0 });
  });
});
