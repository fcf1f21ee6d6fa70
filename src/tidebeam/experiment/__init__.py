"""Internal: plan, shard, merge and store the experiments of a study."""
