<script lang="ts">
  import type { Thread } from '../../../collector/reconstruct/model/thread.ts'
  import type { Protocols } from '../../../collector/threads/totals/schemas.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { counted, formatCount } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import { href, withQuery } from '../shell/href.ts'
  import Choice from '../ui/Choice.svelte'
  import Notice from '../ui/Notice.svelte'
  import Toggle from '../ui/Toggle.svelte'
  import Details from './Details.svelte'
  import HopPanel from './HopPanel.svelte'
  import OneOfMany from './OneOfMany.svelte'
  import Sequence from './Sequence.svelte'
  import ThreadHeading from './ThreadHeading.svelte'
  import Verdict from './Verdict.svelte'
  import Waterfall from './Waterfall.svelte'
  import { getRelatives, MAX_CHILDREN } from './family.ts'
  import { timeline } from './timeline.ts'

  const { thread }: { thread: Thread } = $props()

  const corrected = $derived(address.parameters.clocks !== 'reported')
  const events = $derived(address.parameters.events !== 'hidden')
  const related = $derived(address.parameters.related !== 'hidden')
  // Derived as plain values, so that the reads below don't run again each time the thread is.
  const parentId = $derived(thread.parentId)
  const childIds = $derived(JSON.stringify(thread.childIds.slice(0, MAX_CHILDREN)))
  const protocol = $derived(thread.protocol && `${thread.protocol.name}/${thread.protocol.version}`)

  const relativesQuery = new Query((signal) => getRelatives(parentId, JSON.parse(childIds), signal), {
    liveMs: 500,
    concerns: (ids) => ids.some((id) => id === parentId || thread.childIds.includes(id)),
  })
  const usual = new Query(async (signal) => {
    if (!protocol) return []
    return (await get<Protocols>(withQuery('/api/protocols', { protocol }), signal)).protocols[0]?.steps ?? []
  })

  const relatives = $derived(relativesQuery.data?.filter(({ id }) => id !== thread.id) ?? [])
  const threads = $derived(related ? [thread, ...relatives] : [thread])
  const entries = $derived(timeline(threads, { corrected, events }))
  const hops = $derived(entries.flatMap((entry) => (entry.kind === 'message' ? entry.hops : [])))
  const selected = $derived(hops.find(({ key }) => key === address.parameters.hop))
  const origin = $derived(Date.parse(thread.startedAt))
</script>

<ThreadHeading {thread} {entries} />
{#if thread.truncated}
  <Notice tone="stalled">
    <p>
      <strong>This thread is cut short.</strong>
      It has {formatCount(thread.reportCount)} reports. Its errors and its earliest and latest messages are shown, and {counted(
        thread.omittedReports,
        'report',
      )} left out. <a class="link" href={href('/api/export', { id: thread.id })} download>Download every report</a>.
    </p>
  </Notice>
{/if}
{#if relativesQuery.error}
  <Notice tone="stalled">Could not load the related threads. {relativesQuery.error.message}</Notice>
{/if}
<Verdict {thread} {hops} />
{#if thread.status === 'error' || thread.status === 'stalled'}<OneOfMany threadId={thread.id} />{/if}

<div class="columns">
  <div class="stack">
    <section class="card" aria-labelledby="sequence">
      <header>
        <h2 id="sequence">Sequence</h2>
        <div class="row wrap push switches">
          {#if relatives.length > 0}<Toggle
              label="Related threads"
              checked={related}
              switched={{ related: related ? 'hidden' : null }}
            />{/if}
          {#if threads.some((each) => each.events.length > 0)}<Toggle
              label="Side events"
              checked={events}
              switched={{ events: events ? 'hidden' : null }}
            />{/if}
          <Choice
            label="Clocks"
            parameter="clocks"
            options={[
              { value: 'corrected', label: 'Corrected clocks' },
              { value: 'reported', label: 'As reported' },
            ]}
          />
        </div>
      </header>
      <Sequence {thread} {entries} {origin} steps={usual.data ?? []} />
    </section>
    <Waterfall {thread} {entries} {origin} />
  </div>
  <aside aria-label="Details">
    {#if selected}<HopPanel placed={selected} />{:else}<Details {thread} {relatives} />{/if}
  </aside>
</div>

<style>
  .columns {
    display: grid;
    grid-template-columns: minmax(0, 1fr) clamp(320px, 26vw, 400px);
    align-items: start;
    gap: 16px;
  }

  aside {
    position: sticky;
    top: calc(var(--bar-height) + 16px);
  }

  .switches {
    gap: 6px 16px;
  }

  @media (width < 1080px) {
    .columns {
      grid-template-columns: minmax(0, 1fr);
    }

    aside {
      position: static;
    }
  }
</style>
