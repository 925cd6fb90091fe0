<script lang="ts" module>
  /** What was last shown, so that coming back from a thread finds the list as it was, and at the same place. */
  let left:
    { search: string; list?: ThreadPage & { filtered: boolean; onlyRoutine: boolean }; histogram?: Counts } | undefined
</script>

<script lang="ts">
  import type { Histogram as Counts, ThreadPage } from '../../../collector/threads/read/schemas.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { queryWindow } from '../api/window-query.ts'
  import Setup from '../setup/Setup.svelte'
  import { address } from '../shell/address.svelte.ts'
  import { withQuery } from '../shell/href.ts'
  import { isPaused, windowQuery } from '../shell/time-window.ts'
  import Heading from '../ui/Heading.svelte'
  import LiveButton from '../ui/LiveButton.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import Pager from '../ui/Pager.svelte'
  import TimeWindow from '../ui/TimeWindow.svelte'
  import Filters from './Filters.svelte'
  import Histogram from './Histogram.svelte'
  import NoThreads from './NoThreads.svelte'
  import PersonLink from './PersonLink.svelte'
  import ThreadTable from './ThreadTable.svelte'
  import { chosenFilters, isFiltered, showsRoutine } from './filters.ts'

  /** The same for both, so that the counts agree with the rows. */
  const LIVE_MS = 1000
  const ROUTINE_PROTOCOLS = ['messagepickup', 'coordinate-mediation']

  const list = new Query(
    async (signal) => {
      const { sort, cursor } = address.parameters
      const filtered = isFiltered()
      const query = { ...chosenFilters(), ...windowQuery(), sort, cursor }
      const mayHide = !showsRoutine()
      const page = await get<ThreadPage>(withQuery('/api/threads', query), signal)
      if (page.threads.length > 0 || !mayHide) return { ...page, filtered, onlyRoutine: false }
      const all = await get<ThreadPage>(withQuery('/api/threads', { ...query, routine: null, limit: 1 }), signal)
      // A thread that came between the two reads is no sign of routine traffic.
      const onlyRoutine = all.threads.some(({ protocol }) => ROUTINE_PROTOCOLS.includes(protocol?.name ?? ''))
      return { ...page, filtered, onlyRoutine }
    },
    { liveMs: LIVE_MS, everyMs: 15_000, paused: isPaused },
  )
  // Every status is counted whichever are chosen, so that the others can be chosen too.
  const histogram = queryWindow<Counts>('/api/histogram', () => ({ ...chosenFilters(), status: null }), LIVE_MS)

  if (left?.search === location.search) [list.data, histogram.data] = [left.list, left.histogram]
  $effect(() => {
    if (!list.outdated) left = { search: location.search, list: list.data, histogram: histogram.data }
  })
</script>

{#if list.data?.threads.length === 0 && !list.data.filtered && !list.data.onlyRoutine && !list.error}
  <Heading title="No threads yet" about="Point an agent here, and its first thread will appear as it happens." />
  <Setup />
{:else}
  <Heading title="Threads"><TimeWindow /><LiveButton /></Heading>
  <Filters />
  <Loaded query={list} what="the threads">
    {#snippet children({ threads, onlyRoutine })}
      <PersonLink {threads} />
      {#if threads.length > 0 || histogram.data?.buckets.length}
        <Histogram
          counts={histogram.data}
          error={list.error && histogram.data ? undefined : histogram.error?.message}
        />
      {/if}
      {#if threads.length > 0}
        <ThreadTable {threads} />
      {:else}
        <NoThreads {onlyRoutine} />
      {/if}
    {/snippet}
  </Loaded>
  <Pager next={list.outdated ? null : (list.data?.next ?? null)} />
{/if}
