import { quote } from '../support/errors.js';

/** Why Kafka would refuse this name for a topic, if it would. */
export function checkTopicName(name: string): string | undefined {
  if (/^[\w.-]{1,249}$/.test(name) && name !== '.' && name !== '..') return undefined;
  return `a topic's name is 1 to 249 letters, digits, dots, dashes and underscores, not ${quote(name)}`;
}
