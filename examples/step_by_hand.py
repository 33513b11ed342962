"""Step the Mesa model by hand, step in when something happens, and read its data collector."""

import sim

model = sim.MarketModel("hedman-3bus", {"days": 2, "agents.generators.strategy": "fixed_markup"})
while model.running:
    if model.steps == 24:  # From the second day's plan on, every generator asks for more.
        for generator in model.generators:
            generator.strategy.markup = 0.3
    model.step()

hours = model.datacollector.get_model_vars_dataframe().set_index("time")
print(hours[["production_cost", "congestion_rent", "ftr_target"]].resample("D").sum().round())
