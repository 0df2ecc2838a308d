/**
 * The name under which a query's partial results travel and are stored. Until a pipeline's first edit it is the query's
 * state id. From then on it also has the edit of the plan that wrote them, which tells their layout.
 */
export interface Label {
  readonly stateId: string;
  readonly edit: number;
  /** Whether a rebuild made them, from records that had been read before. */
  readonly isReread: boolean;
}

export function spellLabel({ stateId, edit, isReread }: Label): string {
  return edit === 0 ? stateId : `${stateId}\0${edit}${isReread ? 'r' : ''}`;
}

export function readLabel(text: string): Label {
  const end = text.lastIndexOf('\0');
  if (end < 0) return { stateId: text, edit: 0, isReread: false };
  return { stateId: text.slice(0, end), edit: parseInt(text.slice(end + 1), 10), isReread: text.endsWith('r') };
}
