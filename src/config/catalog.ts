import { sourceConnectors } from '../consumers/connectors.js';
import { sinkFormats, sourceFormats } from '../formats/formats.js';
import type { Catalog } from '../plan/nodes/options.js';
import { sinkConnectors } from '../sinks/connectors.js';

export const catalog: Catalog = { sources: sourceConnectors, sinks: sinkConnectors, sourceFormats, sinkFormats };
