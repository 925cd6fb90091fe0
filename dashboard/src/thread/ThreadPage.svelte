<script lang="ts">
  import type { Thread } from '../../../collector/reconstruct/model/thread.ts'
  import { Query } from '../api/query.svelte.ts'
  import { href } from '../shell/href.ts'
  import Empty from '../ui/Empty.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import ThreadView from './ThreadView.svelte'
  import { getThread } from './family.ts'

  const { id }: { id: string } = $props()

  // A pending thread stalls with no report to announce it, and a child names its parent without changing it.
  const query: Query<Thread> = new Query((signal) => getThread(id, signal), {
    liveMs: 500,
    everyMs: 10_000,
    concerns: (ids) => !query.data || ids.includes(query.data.id),
  })
</script>

{#if query.error?.status === 404}
  <Empty title="No thread has this id">
    <code>{id}</code>
    <p>No agent has reported it, or it is older than the retention. This page will show it if a report comes.</p>
    <a class="button" href={href('/', { q: id })}>Search for it</a>
  </Empty>
{:else}
  <Loaded {query} what="the thread">
    {#snippet children(thread)}<ThreadView {thread} />{/snippet}
  </Loaded>
{/if}
