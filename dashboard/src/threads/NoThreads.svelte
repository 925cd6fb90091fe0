<script lang="ts">
  import { address } from '../shell/address.svelte.ts'
  import { href } from '../shell/href.ts'
  import Empty from '../ui/Empty.svelte'
  import { clearedHref, isFiltered } from './filters.ts'

  const { onlyRoutine }: { onlyRoutine: boolean } = $props()
  const { q, importedSince } = $derived(address.parameters)
</script>

<div class="card">
  {#if onlyRoutine}
    <Empty title="Only routine traffic">
      <p>Every thread here is pickup or mediation, and none is in trouble.</p>
      <a class="button" href={address.with({ routine: 'shown' })}>Show them</a>
    </Empty>
  {:else if importedSince && !isFiltered('importedSince')}
    <Empty title="No conversation in these reports so far">
      <p>
        Reports that name no message, such as an agent’s own, are kept under their agents. If a large file is still
        being stored, its threads will appear here.
      </p>
      <a class="button" href={href('/agents')}>See the agents</a>
    </Empty>
  {:else}
    <Empty title="No thread matches">
      {#if q}
        <p>
          A message is only here if an agent on its route reported it. Ids and tags must be whole, but for a thread’s
          id.
        </p>
      {/if}
      <div class="row">
        {#if q && isFiltered('q')}<a class="button" href={href('/', { q })}>Search all threads</a>{/if}
        <a class="button" href={clearedHref()}>Clear filters</a>
      </div>
    </Empty>
  {/if}
</div>
