import type { KafkaConnection, RegistryConnection } from '../plan/nodes/connections.js';
import type { LogLevel } from '../support/logger.js';

/** The deployment's settings, with secrets and certificates already read from their files. Lengths are milliseconds. */
export interface Settings {
  readonly kafka: KafkaConnection & {
    readonly sessionTimeout: number;
    readonly transactionTimeout: number;
    /** For topics that Daymark creates; absent means the broker's default. */
    readonly replicationFactor?: number;
    /** The number of mergers. It is fixed when a pipeline first runs. */
    readonly shufflePartitions: number;
  };
  readonly registry?: RegistryConnection;
  /** Without a `port`, a run that uses a server takes 9464 and a run on files opens none. */
  readonly http: { readonly host: string; readonly port?: number };
  readonly log: { readonly level: LogLevel; readonly format: 'auto' | 'json' | 'text' };
  readonly commitInterval: number;
  readonly workers: number;
  /** The most state that one worker may hold, in bytes. */
  readonly maxStateBytes: number;
}
