import { readFileSync } from 'node:fs';

export interface Block {
  file: string;
  place: string;
  language: string;
  text: string;
}

/** A page's fenced code blocks. */
export function blocksOf(file: string): Block[] {
  const page = readFileSync(file, 'utf8');
  return [...page.matchAll(/^```(\w+)\n([^]*?)^```$/gm)].map(({ 1: language, 2: text, index }) => ({
    file,
    place: `${file}:${page.slice(0, index).split('\n').length}`,
    language,
    text,
  }));
}
