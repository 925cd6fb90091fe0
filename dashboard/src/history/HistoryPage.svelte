<script lang="ts">
  import type { History } from '../../../collector/threads/history/schemas.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { counted } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import { href, withQuery } from '../shell/href.ts'
  import Empty from '../ui/Empty.svelte'
  import Heading from '../ui/Heading.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import RedactedExport from '../ui/RedactedExport.svelte'
  import HistoryRow from './HistoryRow.svelte'
  import Lead from './Lead.svelte'

  const MOST_CONNECTIONS = 5
  const { tag, connection } = $derived(address.parameters)
  const query = new Query(
    async (signal) => (tag || connection ? get<History>(withQuery('/api/history', { tag, connection }), signal) : null),
    { liveMs: 3000, everyMs: 15_000 },
  )
</script>

<Heading title={tag || connection ? `History of ${tag ?? `connection ${connection}`}` : 'History'}>
  {#if query.data?.lead}<RedactedExport filter={{ tag, connection, linked: tag && 'true' }} />{/if}
</Heading>

<Loaded {query} what="the history">
  {#snippet children(history)}
    {#if history?.lead}
      {@const { lead, threads, connectionIds, truncated } = history}
      <Lead {lead} entry={threads.find(({ id }) => id === lead.threadId)} />
      <section class="card">
        <header>
          <h2>{truncated ? 'The latest ' : ''}{counted(threads.length, 'exchange')}, oldest first</h2>
          {#if connectionIds.length > 0}
            <span class="row wrap push muted small connections">
              Seen on {counted(connectionIds.length, 'connection')}:
              {#each connectionIds.slice(0, MOST_CONNECTIONS) as id (id)}
                <a class="link clip" href={href('/history', { connection: id })}><code>{id}</code></a>
              {/each}
            </span>
          {/if}
        </header>
        <ol class="divided" aria-label="History">
          {#each threads as entry (entry.id)}
            <HistoryRow {entry} isLinked={Boolean(tag) && entry.foundBy === 'connection'} />
          {/each}
        </ol>
      </section>
    {:else}
      <div class="card">
        <Empty title={history ? 'No exchange with this person' : 'Whose history?'}>
          <p>
            {history ? 'A tag or a connection id must be exactly as an agent reported it, and old threads expire.' : ''}
            Search the threads for a tag’s value or a connection id, in any case.
          </p>
          <a class="button" href={href('/', { q: tag ?? connection })}>Search the threads</a>
        </Empty>
      </div>
    {/if}
  {/snippet}
</Loaded>

<style>
  .connections {
    max-width: 100%;
  }
</style>
