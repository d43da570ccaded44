from .contradictions import disagreements as disagreements
from .runner import run_experiment as run_experiment
from .summaries import latex_table as latex_table
from .summaries import performance_profile as performance_profile
from .summaries import plot_profile as plot_profile
from .summaries import summarize as summarize
from .table import read_results as read_results
