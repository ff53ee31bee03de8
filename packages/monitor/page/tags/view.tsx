import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import type { TagDetails } from "../../src/api.js";
import type { ViewProps } from "../app.js";
import { countText, folded, plural, searchFor } from "../format.js";
import { get, Refusal, tagPath } from "../live/client.js";
import { listTags, live } from "../live/live.js";
import { Check, Search } from "../parts/controls.js";
import { linkTo } from "../route.js";
import { Details } from "./details.js";
import { TagTable } from "./table.js";

const TYPING_MS = 150;
const RELIST_MS = 2000;
const NO_TAGS: readonly TagDetails[] = [];

/** Any address can be read without a name, so what looks like one is asked of the gateway. */
function useAddresses(search: string): { found: readonly TagDetails[]; problem?: string } {
  const [answer, setAnswer] = useState<{ search: string; found: TagDetails[]; problem?: string }>();
  useEffect(() => {
    const addresses = search.split(",").filter((part) => /\S\/\S/.test(part));
    let isCurrent = true;
    const timer = setTimeout(async () => {
      const all = await Promise.allSettled(
        addresses.map((address) => get<TagDetails>(tagPath(address.trim()))),
      );
      const found = new Map(
        all.flatMap((one) => (one.status === "fulfilled" ? [[one.value.name, one.value]] : [])),
      );
      const failure = all.find((one) => one.status === "rejected")?.reason;
      const problem = failure instanceof Refusal ? failure.message : undefined;
      if (isCurrent && all.length > 0) setAnswer({ search, found: [...found.values()], problem });
    }, TYPING_MS);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [search]);
  return answer?.search === search ? answer : { found: NO_TAGS };
}

/** Only the gateway knows the quality of the tags that are not in view. */
function useNotGood(isOn: boolean): ReadonlySet<string> | undefined {
  const [names, setNames] = useState<ReadonlySet<string>>();
  useEffect(() => {
    let isCurrent = isOn;
    const keepListing = async (): Promise<void> => {
      while (isCurrent) {
        const tags = await listTags("&quality=not-good").catch(() => undefined);
        if (isCurrent) setNames(tags && new Set(tags.map(({ name }) => name)));
        await new Promise((resolve) => setTimeout(resolve, RELIST_MS));
      }
    };
    setNames(undefined);
    void keepListing();
    return () => {
      isCurrent = false;
    };
  }, [isOn]);
  return names;
}

export function TagsView({ subject }: ViewProps): VNode {
  const catalog = live.catalog ?? NO_TAGS;
  const [search, setSearch] = useState(subject?.includes("/") ? subject : "");
  const [onlyWritable, setOnlyWritable] = useState(false);
  const [onlyNotGood, setOnlyNotGood] = useState(false);
  const [chosen, setChosen] = useState<TagDetails>();
  const { found, problem } = useAddresses(search);
  const notGood = useNotGood(onlyNotGood);

  const texts = useMemo(
    () => catalog.map(({ name, address, description = "" }) => folded(`${name} ${address} ${description}`)),
    [catalog],
  );
  const rows = useMemo(() => {
    const matches = searchFor(search);
    return [...found, ...catalog.filter((_, index) => matches(texts[index]))].filter(
      ({ name, writable }) => (writable || !onlyWritable) && (!onlyNotGood || notGood?.has(name)),
    );
  }, [texts, search, found, onlyWritable, onlyNotGood, notGood]);
  const linked = useMemo(
    () => [...found, ...catalog].find(({ name }) => name === subject),
    [subject, found, catalog],
  );
  useEffect(() => linked && setChosen(linked), [linked]);

  const choose = (tag: TagDetails): void => {
    setChosen(tag);
    location.replace(linkTo("tags", tag.name));
  };
  const isLoading = !live.isListed || (onlyNotGood && notGood === undefined);
  const none = catalog.length === 0 && search === "" ? "The plant file names no tags." : "No tag matches.";
  return (
    <div class="split">
      <section class="card fill">
        <div class="toolbar">
          <Search
            label="Search tags"
            hint="Name, or any address like station/D100"
            value={search}
            onChange={setSearch}
          />
          <Check label="Writable" value={onlyWritable} onChange={setOnlyWritable} />
          <Check label="Not good" value={onlyNotGood} onChange={setOnlyNotGood} />
          <span class="quiet tally">
            {!live.isListed
              ? "Loading…"
              : rows.length < catalog.length
                ? `${countText(rows.length)} of ${plural(catalog.length, "tag")}`
                : plural(rows.length, "tag")}
          </span>
        </div>
        <TagTable
          query={`${search} ${onlyWritable} ${onlyNotGood}`}
          tags={rows}
          selected={chosen}
          onSelect={choose}
          empty={
            isLoading ? "Loading…" : (problem ?? `${none} Any address can be searched for, as station/D100.`)
          }
        />
      </section>
      <section class="card side" aria-label="Selected tag">
        {chosen ? (
          <Details key={chosen.name} tag={chosen} />
        ) : (
          <p class="empty">Select a tag to see its trend, or to write it.</p>
        )}
      </section>
    </div>
  );
}
