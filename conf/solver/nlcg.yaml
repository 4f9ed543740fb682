use: nlcg
