import type { OpenSink, SinkConnector } from './sink.js';

const ignore = (): void => undefined;

export const blackhole: OpenSink = {
  writer: () => ({ write: ignore, withdraw: ignore }),
  setAside: ignore,
  bufferedBytes: 0,
  flush: () => Promise.resolve([]),
  discard: ignore,
  close: () => Promise.resolve(),
};

export const blackholeSink: SinkConnector = {
  name: 'blackhole',
  summary: 'Counts rows and keeps none.',
  options: {},
  open: () => Promise.resolve(blackhole),
};
