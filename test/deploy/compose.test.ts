import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { loadPipeline } from '../../src/config/load-pipeline.js';

interface Service {
  command: string[];
  environment: Record<string, string>;
  ports?: string[];
  volumes?: string[];
}

const services: Record<string, Service> = parse(readFileSync('compose.yaml', 'utf8'), { merge: true }).services;
const mountsOf = ({ volumes = [] }: Service) => volumes.map((volume) => volume.split(':'));

describe('compose.yaml', () => {
  it.each(['sales', 'revenue'])('gives %s a pipeline that compiles without a warning', async (name) => {
    const service = services[name];
    const [file] = mountsOf(service).find(([, target]) => target === service.command.at(-1))!;
    expect((await loadPipeline(file, { env: service.environment })).warnings).toEqual([]);
  });

  it('opens ports to this machine alone', () => {
    const ports = Object.values(services).flatMap(({ ports = [] }) => ports);
    expect(new Set(ports.map((port) => port.split(':')[0]))).toEqual(new Set(['127.0.0.1']));
  });

  it('mounts only files that exist', () => {
    const mounts = Object.values(services).flatMap(mountsOf);
    expect(mounts.filter(([file]) => !existsSync(file))).toEqual([]);
  });
});
