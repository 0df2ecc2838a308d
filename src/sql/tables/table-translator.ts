import { INT } from '../../expressions/data-type.js';
import type { Catalog } from '../../plan/nodes/options.js';
import { quote, type Place } from '../../support/errors.js';
import type { PlanningContext } from '../planner/context.js';
import type { TableReader } from '../planner/query-planner.js';
import type { Relation, SourceOperation } from '../planner/relation.js';
import type { QuerySettings } from '../script-settings.js';
import type { OptionNode } from '../syntax/query-node.js';
import type { TableNode } from '../syntax/statement-node.js';
import { OptionSet } from './option-set.js';
import { readSinkTable } from './sink-table.js';
import { readSourceTable } from './source-table.js';
import type { Direction, Findings, Translation } from './translation.js';

/** A table that the script does not declare. */
export function impliedTable(name: string, place: Place, options: Readonly<Record<string, string>>): TableNode {
  return {
    name: { text: name, place },
    columns: [],
    options: Object.entries(options).map(([key, value]) => ({ key, value, place })),
  };
}

/** Turns tables into sources and sinks, and gathers what they say of the servers. */
export class TableTranslator implements TableReader {
  readonly findings: Findings = { notes: [] };
  private singleRowOperation?: SourceOperation;

  constructor(
    private readonly catalog: Catalog,
    private readonly expandVariables: (options: readonly OptionNode[]) => OptionNode[],
  ) {}

  readSource(table: TableNode, context: PlanningContext): Relation {
    context.limits.spend(table.columns.length + table.options.length, table.name.place);
    return readSourceTable(table, this.translationOf(table, 'source'), context);
  }

  readSink(table: TableNode, settings: QuerySettings): ReturnType<typeof readSinkTable> {
    return readSinkTable(table, this.translationOf(table, 'sink'), settings);
  }

  singleRow(place: Place, context: PlanningContext): Relation {
    if (this.singleRowOperation === undefined) {
      const column = {
        kind: 'stored',
        name: { text: 'unused', place },
        type: INT,
        notNull: false,
        virtual: false,
      } as const;
      const table = impliedTable('values', place, { connector: 'datagen', 'number-of-rows': '1' });
      const [{ operation }] = this.readSource({ ...table, columns: [column] }, context).branches;
      this.singleRowOperation = { ...(operation as SourceOperation), isSingleRow: true };
    }
    return { columns: [], branches: [{ operation: this.singleRowOperation, conditions: [], values: [] }], depth: 0 };
  }

  private translationOf({ name, options }: TableNode, direction: Direction): Translation {
    const optionSet = new OptionSet(`table ${quote(name.text)}`, name.place, this.expandVariables(options));
    return { direction, options: optionSet, catalog: this.catalog, findings: this.findings };
  }
}
