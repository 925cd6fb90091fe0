<script lang="ts">
  import type { Silence } from '../../../collector/features/alerts/model/schemas.ts'
  import { mayOperate } from '../api/session.svelte.ts'
  import Time from '../ui/Time.svelte'

  const { silences, onend }: { silences: Silence[]; onend: (id: string) => void } = $props()
</script>

<section class="card" aria-labelledby="silences">
  <header><h2 id="silences">Silences</h2></header>
  <ul class="divided">
    {#each silences as { id, rule, handler, cause, problemId, tenants, author, comment, endsAt } (id)}
      <li class="row padded">
        <div class="what">
          <div class="row wrap">
            {#each Object.entries( { rule, handler, cause, problem: problemId } ).filter(([, value]) => value !== null) as [name, value] (name)}
              <span class="tag" title={value}>{name}: {value}</span>
            {:else}
              <span class="tag">Every alert</span>
            {/each}
            {#each tenants as tenant (tenant)}<span class="tag">for {tenant}</span>{/each}
          </div>
          <p class="muted small">
            Until <Time at={endsAt} />{author ? ` · by ${author}` : ''}{comment ? ` · ${comment}` : ''}
          </p>
        </div>
        {#if mayOperate()}<button class="button push" onclick={() => onend(id)}>End now</button>{/if}
      </li>
    {/each}
  </ul>
</section>

<style>
  .what {
    min-width: 0;
  }

  p {
    margin-top: 4px;
  }
</style>
