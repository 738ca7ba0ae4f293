"""The second stage: settles the variables, data sets, design and knowledge that the sources describe."""
