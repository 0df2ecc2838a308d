// A renamed field keeps its number. Yet generated schemas, such as Kafka Connect's, number fields by position, so that a
// number passes to another field when one is dropped. A name therefore comes first, and a number counts only as a rename.

import type { Field as ProtoField, Type } from 'protobufjs';
import { quote } from '../../support/errors.js';
import { keyTypeOf, messagesIn, messageTypeOf } from './schema.js';

/** Types in one group are encoded alike, so a field may change from one to another. */
const encodings = [/^(u?int(32|64)|bool)$/, /^sint/, /fixed32$/, /fixed64$/, /^(string|bytes)$/];

function encodingOf(field: ProtoField): string {
  if (messageTypeOf(field) !== undefined) return 'message';
  const type = field.resolvedType ? 'int32' : field.type;
  return encodings.find((group) => group.test(type))?.source ?? type;
}

function isAlike(one: ProtoField, other: ProtoField): boolean {
  return (
    one.repeated === other.repeated && keyTypeOf(one) === keyTypeOf(other) && encodingOf(one) === encodingOf(other)
  );
}

function fieldNamed(message: Type, wanted: string): ProtoField | undefined {
  return message.fieldsArray.find(({ name }) => name === wanted);
}

/** These messages, and those that they declare or use. */
function messagesUnder(top: readonly Type[]): Type[] {
  const found = new Set(top);
  for (const message of found) {
    const used = message.fieldsArray.flatMap((field) => messageTypeOf(field) ?? []);
    for (const inner of [...messagesIn(message), ...used]) found.add(inner);
  }
  return [...found];
}

export class ProtobufResolver {
  private readonly versions: readonly (readonly Type[])[];

  /** `versions` has each version's top messages, the newest first. */
  constructor(
    versions: readonly (readonly Type[])[] = [],
    private readonly warn?: (message: string) => void,
  ) {
    this.versions = versions.map(messagesUnder);
  }

  /** The writer's field for what the newest version that has `name` calls so. */
  writtenField(message: Type, name: string): ProtoField | undefined {
    const named = fieldNamed(message, name);
    const reader = this.counterpartsOf(message).find((counterpart) => fieldNamed(counterpart, name));
    if (reader === undefined) return named;
    const wanted = reader.fields[name];
    const numbered = message.fieldsArray.find((field) => field.id === wanted.id && isAlike(field, wanted));
    if (numbered === undefined || numbered === named) return named;
    if (named === undefined && !fieldNamed(reader, numbered.name)) return numbered;
    this.warn?.(
      `number ${wanted.id} of ${message.name} is ${quote(numbered.name)}, and in another version it is ${quote(name)}; that is no plain rename, so these fields are matched by name`,
    );
    return named;
  }

  private counterpartsOf({ fullName, name }: Type): Type[] {
    return this.versions.flatMap(
      (messages) =>
        messages.find((other) => other.fullName === fullName) ?? messages.find((other) => other.name === name) ?? [],
    );
  }
}
