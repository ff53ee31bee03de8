// The VMD support services.
import { REPORT_CAPABILITY } from "../association/reporting.js";
import { refusal } from "../errors.js";
import { splitName } from "../wire/name.js";
import { ENVELOPE_BYTES, type ObjectClass, type Page } from "../wire/services.js";
import type { Context, Handlers } from "./context.js";
import type { ListTable } from "./lists.js";

function page(names: readonly string[], first: number, pduSize: number): Page {
  let end = first;
  for (let room = pduSize - ENVELOPE_BYTES; end < names.length; end++) {
    room -= names[end].length + (names[end].length < 128 ? 2 : 4);
    if (room < 0) break;
  }
  // A page always holds a name. If that one does not fit, the response is refused for its size.
  end = Math.min(Math.max(end, first + 1), names.length);
  return { names: names.slice(first, end), moreFollows: end < names.length };
}

/** The name need not exist any longer. */
function indexAfter(sorted: readonly string[], name: string): number {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= name) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function supportServices({ objects, terms }: Context, ownLists: ListTable): Handlers {
  const { vmd } = objects;
  const namesOf = (objectClass: ObjectClass, scope: string): readonly string[] => {
    if (scope !== "" && scope !== "@") objects.domain(scope);
    if (objectClass === "variable") return objects.variableNames(scope);
    if (objectClass === "list")
      return (scope === "@" ? ownLists : objects.lists)
        .names(scope)
        .map((name) => splitName(name)[1])
        .sort();
    if (scope !== "") return [];
    if (objectClass === "program") return objects.programs.names().sort();
    if (objectClass !== "domain") return [];
    return [...objects.domains.values()]
      .flatMap(({ name, isDeleted, isLoading }) => (isDeleted && !isLoading ? [] : name))
      .sort();
  };
  return {
    identify: () => vmd.identity,
    status: () => vmd.status?.() ?? { logical: "state-changes-allowed", physical: "operational" },
    getNameList: ({ objectClass, scope, after }) => {
      const names = namesOf(objectClass, scope);
      return page(names, after === undefined ? 0 : indexAfter(names, after), terms.pduSize);
    },
    getCapabilityList: ({ after }) => {
      const all = [
        ...new Set([
          ...(vmd.capabilities ?? []),
          ...(terms.services.includes("informationReport") ? [REPORT_CAPABILITY] : []),
        ]),
      ];
      if (after !== undefined && !all.includes(after))
        throw refusal("service", "continuation-invalid", "there is no such capability");
      return page(all, all.indexOf(after as string) + 1, terms.pduSize);
    },
  };
}
