import type { MysqlOptions } from './options.js';
import { MysqlSession, silenceLimitMs } from './session.js';

/** Lends out one session at a time, and opens a new one when the last was lost or lay idle. */
export class MysqlClient {
  private session: MysqlSession | undefined;
  private idleTimer: NodeJS.Timeout | undefined;
  private lastUse: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly options: MysqlOptions,
    private readonly owner: string,
    private readonly signal: AbortSignal,
  ) {}

  /** If `work` throws, its connection is dropped, which rolls back any transaction that it left open. */
  use<T>(work: (session: MysqlSession) => Promise<T>): Promise<T> {
    const result = this.lastUse.then(() => this.lend(work));
    this.lastUse = result.catch(() => undefined);
    return result;
  }

  transaction<T>(work: (session: MysqlSession) => Promise<T>): Promise<T> {
    return this.use(async (session) => {
      await session.query('START TRANSACTION');
      const result = await work(session);
      await session.query('COMMIT');
      return result;
    });
  }

  async close(): Promise<void> {
    await this.lastUse;
    clearTimeout(this.idleTimer);
    this.session?.end();
  }

  private async lend<T>(work: (session: MysqlSession) => Promise<T>): Promise<T> {
    clearTimeout(this.idleTimer);
    const session =
      this.session?.isLost === false ? this.session : await MysqlSession.open(this.options, this.owner, this.signal);
    this.session = session;
    try {
      const result = await work(session);
      // Hang up before the server does.
      this.idleTimer = setTimeout(() => session.end(), silenceLimitMs(this.options.timeout) / 2).unref();
      return result;
    } catch (error) {
      session.destroy();
      throw error;
    }
  }
}
