<script lang="ts">
  import type { Thread } from '../../../collector/reconstruct/model/thread.ts'
  import { formatAge, formatClockOffset, formatCount, formatDuration, formatShare } from '../format/quantity.ts'
  import { href, threadHref } from '../shell/href.ts'
  import Badge from '../ui/Badge.svelte'
  import ProtocolName from '../ui/ProtocolName.svelte'
  import Time from '../ui/Time.svelte'
  import AgentRecord from './AgentRecord.svelte'
  import Identifiers from './Identifiers.svelte'
  import Replicas from './Replicas.svelte'
  import { MAX_CHILDREN } from './family.ts'
  import { partLabels, parts } from './waterfall.ts'

  const MOST_LISTED = 20
  const { thread, relatives }: { thread: Thread; relatives: Thread[] } = $props()
  let listed = $state(MOST_LISTED)

  const isStalled = $derived(thread.status === 'stalled')
  const records = $derived(thread.records.slice(0, MOST_LISTED))
  const split = $derived(
    parts.map((part) => ({ part, ms: thread.timeSplit?.[`${part}Ms`] ?? 0 })).filter(({ ms }) => ms > 0),
  )
  const offsets = $derived(Object.entries(thread.clockOffsetsMs).filter(([, ms]) => ms !== 0))
</script>

{#snippet relative(kinship: string, id: string)}
  {@const known = relatives.find((each) => each.id === id)}
  <li class="row">
    <span class="muted kinship">{kinship}</span>
    {#if known}
      <a class="link clip" href={threadHref(id)} title={id}><ProtocolName protocol={known.protocol} /></a>
      <span class="push small"><Badge tone={known.status} /></span>
    {:else if kinship === 'Child'}
      <a class="link clip" href={threadHref(id)}><code>{id}</code></a>
    {:else}
      <code class="clip" title="{id} was not reported">{id}</code>
    {/if}
  </li>
{/snippet}

<div class="card divided">
  <dl class="pairs padded">
    <dt>Started</dt>
    <dd><Time at={thread.startedAt} milliseconds /></dd>
    <dt>Last heard</dt>
    <dd><Time at={thread.lastHeardAt} milliseconds /></dd>
    {#if isStalled}
      <dt>Stuck for</dt>
      <dd>{formatAge(thread.lastHeardAt)}</dd>
    {:else}
      <dt>Duration</dt>
      <dd>{formatDuration(thread.durationMs)}</dd>
    {/if}
    <dt>Messages</dt>
    <dd>{formatCount(thread.messages.length)}</dd>
    <dt>Reports</dt>
    <dd>
      <a class="link" href={href('/api/export', { id: thread.id })} download title="Download them as NDJSON">
        {formatCount(thread.reportCount)}
      </a>
    </dd>
  </dl>

  {#each records as record, index (index)}<AgentRecord {record} />{/each}
  <Identifiers {thread} shown={records.flatMap(({ id, connectionId }) => [id, connectionId])} />
  <Replicas {thread} />

  {#if split.length > 0}
    <section class="padded">
      <h2>{isStalled ? 'Before it stopped' : 'Where the time went'}</h2>
      <div class="split">
        {#each split as { part, ms } (part)}<i style:flex-grow={ms} style:background="var(--{part})"></i>{/each}
      </div>
      <ul>
        {#each split as { part, ms } (part)}
          <li class="row">
            <i class="swatch" style:background="var(--{part})"></i>{partLabels[part]}
            <span class="push number">{formatDuration(ms)}</span>
            <span class="muted number share">{formatShare(ms, thread.durationMs ?? 0)}</span>
          </li>
        {/each}
      </ul>
    </section>
  {/if}

  {#if thread.parentId !== null || thread.childIds.length > 0}
    <section class="padded">
      <h2>Related threads</h2>
      <ul>
        {#if thread.parentId !== null}{@render relative('Parent', thread.parentId)}{/if}
        {#each thread.childIds.slice(0, listed) as id (id)}{@render relative('Child', id)}{/each}
      </ul>
      {#if thread.childIds.length > listed}
        <button class="link" onclick={() => (listed += 100)}>
          {formatCount(thread.childIds.length - listed)} more
        </button>
      {/if}
      {#if thread.childIds.length > MAX_CHILDREN}
        <p class="muted small">The first {MAX_CHILDREN} children are on the timeline.</p>
      {/if}
    </section>
  {/if}

  {#if offsets.length > 0}
    <section class="padded">
      <h2>Corrected clocks</h2>
      <ul>
        {#each offsets.slice(0, MOST_LISTED) as [handler, ms] (handler)}
          <li class="row">
            <span class="clip">{handler}</span><span class="push number">{formatClockOffset(ms)}</span>
          </li>
        {/each}
      </ul>
    </section>
  {/if}
</div>

<style>
  h2 {
    margin-bottom: 8px;
  }

  li {
    min-height: 24px;
  }

  .split {
    display: flex;
    gap: 2px;
    height: 8px;
    margin: 10px 0;
  }

  .split i {
    flex-basis: 2px;
    border-radius: 2px;
  }

  .share,
  .kinship {
    flex: none;
    width: 44px;
  }

  .share {
    text-align: right;
  }
</style>
