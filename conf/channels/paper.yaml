# The model of docs/model.md, drawn from the scenario.
{}
