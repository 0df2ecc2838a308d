import { blackholeSink } from './blackhole.js';
import { fileSink } from './file.js';
import { kafkaSink } from './kafka.js';
import { mysqlSink } from './mysql.js';
import { printSink } from './print.js';
import type { SinkConnector } from './sink.js';

export const sinkConnectors: readonly SinkConnector[] = [kafkaSink, mysqlSink, fileSink, printSink, blackholeSink];
