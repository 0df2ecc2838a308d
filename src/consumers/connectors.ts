import { datagenSource } from './datagen.js';
import { fileSource } from './file.js';
import { kafkaSource } from './kafka.js';
import { mysqlSource } from './mysql.js';
import type { SourceConnector } from './source.js';

export const sourceConnectors: readonly SourceConnector[] = [kafkaSource, mysqlSource, fileSource, datagenSource];
